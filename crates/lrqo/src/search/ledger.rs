//! The shared record of a running search: what is left, what is done and by whom, and the best so far.

use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::cover::Cover;
use super::{Findings, NO_FLOOR};
use crate::control::Stop;

/// How often a waiting thread looks at the clock.
const PATIENCE: Duration = Duration::from_millis(50);

/// Everything needed to go on with a search later.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Standing {
    pub done: Cover,
    pub findings: Findings,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    pub done: Cover,
    pub scored: u64,
    pub dropped: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Books {
    pub standing: Standing,
    pub todo: Cover,
    /// One for each device.
    pub accounts: Vec<Account>,
    in_flight: usize,
    closed: bool,
}

pub(crate) struct Ledger {
    books: Mutex<Books>,
    changed: Condvar,
    closing: Condvar,
}

impl Ledger {
    pub fn new(mut todo: Cover, standing: Standing) -> Self {
        standing.done.ranges().for_each(|range| todo.remove(range));
        let books = Mutex::new(Books { standing, todo, ..Books::default() });
        Self { books, changed: Condvar::new(), closing: Condvar::new() }
    }

    pub fn books(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn open_account(&self) -> usize {
        let accounts = &mut self.books().accounts;
        accounts.push(Account::default());
        accounts.len() - 1
    }

    /// The next range and the current floor. While other ranges are out it waits, as they may come back.
    pub fn take(
        &self,
        account: usize,
        size: impl Fn(u128) -> u128,
        stop: &Stop,
    ) -> Option<(Range<u128>, i64)> {
        let mut books = self.books();
        while !stop.is_due() && !books.accounts[account].dropped {
            let most = size(books.todo.len());
            if let Some(range) = books.todo.take(most) {
                books.in_flight += 1;
                return Some((range, books.standing.findings.floor(NO_FLOOR)));
            }
            if books.in_flight == 0 {
                break;
            }
            books = self.changed.wait_timeout(books, PATIENCE).unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }

    pub fn settle(&self, account: usize, range: Range<u128>, mut findings: Findings) {
        let mut books = self.books();
        if findings.abandoned || books.accounts[account].dropped {
            findings.scored = 0;
            books.todo.insert(range);
        } else {
            books.accounts[account].scored += findings.scored;
            books.accounts[account].done.insert(range.clone());
            books.standing.done.insert(range);
        }
        books.standing.findings.absorb(findings);
        books.in_flight -= 1;
        self.changed.notify_all();
    }

    /// Takes `range` back and gives the device no more. With `distrust`, its earlier work is redone too.
    /// True if the device was still in use.
    pub fn drop_device(&self, account: usize, range: Range<u128>, distrust: bool) -> bool {
        let mut books = self.books();
        books.todo.insert(range);
        if distrust {
            for range in std::mem::take(&mut books.accounts[account].done).ranges() {
                books.standing.done.remove(range.clone());
                books.todo.insert(range);
            }
            books.standing.findings.scored -= std::mem::take(&mut books.accounts[account].scored);
        }
        books.in_flight -= 1;
        self.changed.notify_all();
        !std::mem::replace(&mut books.accounts[account].dropped, true)
    }

    /// Waits a moment, and tells whether the search is still going.
    pub fn pause(&self) -> bool {
        let waited = self.closing.wait_timeout_while(self.books(), PATIENCE, |books| !books.closed);
        !waited.unwrap_or_else(PoisonError::into_inner).0.closed
    }

    pub fn close(&self) {
        self.books().closed = true;
        self.closing.notify_all();
    }
}
