//! The allocator, which ends the program with an error of its own where a failed allocation would abort it.
//!
//! Large allocations are estimated first, and refused by name. This is for those that no estimate foresaw.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::sync::Mutex;

use mimalloc::MiMalloc;

/// What the program is working on.
static STAGE: Mutex<&str> = Mutex::new("input");

/// It asks for huge pages, which makes the random reads of a million-vertex graph much cheaper.
pub struct Allocator;

pub fn name_the_stage(stage: &'static str) {
    STAGE.try_lock().iter_mut().for_each(|named| **named = stage);
}

#[inline(always)]
fn granted(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() && !lrqo::__memory::may_fail() {
        give_up(bytes);
    }
    block
}

/// Nothing here may allocate.
#[cold]
fn give_up(bytes: usize) -> ! {
    // The lock is never released, so that only one thread speaks.
    let stage = STAGE.lock();
    let (stage, megabytes) = (stage.as_deref().map_or("run", |stage| stage), bytes.div_ceil(1_000_000));
    _ = writeln!(
        std::io::stderr(),
        "error: out of memory: the {stage} is too large, as another {megabytes} MB was refused; free some memory, or raise a limit such as `ulimit -v`"
    );
    signal_hook::low_level::exit(2)
}

#[allow(unsafe_code)]
// SAFETY: every call goes to mimalloc as it came, and what that returns is passed on unchanged or not at all.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
