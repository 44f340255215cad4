//! Numbers as people write them, and the decimal mark, which is never guessed.

use lrqo::Complex64;

use super::rows::{Rows, unquote};
use crate::error::{Error, Result, message, require};
use crate::limits::{EXACT_INTEGERS, MAX_SIZE};
use crate::options::Decimal;

/// A whole number in plain digits.
#[inline(always)]
pub(crate) fn digits(field: &str) -> Option<u64> {
    let mut value = 0;
    for byte in field.bytes().take(18) {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = 10 * value + u64::from(digit);
    }
    (1..=18).contains(&field.len()).then_some(value)
}

/// A whole number in any spelling, such as `"3"`, `3.0` or `3e+00`.
#[inline(always)]
pub(crate) fn whole(field: &str) -> Option<u64> {
    #[cold]
    fn spelled(field: &str) -> Option<u64> {
        let plain = plain(field);
        let value = fast_float2::parse::<f64, _>(&plain)
            .ok()
            .filter(|value| value.fract() == 0.0 && *value >= 0.0)?;
        // "1.000" may as well be a thousand.
        (!may_be_grouped(&plain, '.')).then_some(value as u64)
    }
    digits(field).or_else(|| spelled(field))
}

/// A number in a format that fixes its spelling.
pub(crate) fn plain_number(text: &str) -> Result<f64> {
    let value: f64 =
        fast_float2::parse(text.trim()).map_err(|_| Error::new(format_args!("{text:?} is not a number")))?;
    require!(value.abs() <= lrqo::__MAX_MAGNITUDE, "{text:?} is not a finite number of at most 1e100");
    check_not_rounded(text.trim(), value)?;
    Ok(value)
}

/// NumPy 2 prints np.float64(2.5).
pub(crate) fn without_numpy_type(value: &str) -> &str {
    value.rsplit('(').next().unwrap_or(value).trim_end_matches(')').trim()
}

fn check_not_rounded(text: &str, value: f64) -> Result<()> {
    let is_rounded = |integer: i128| integer.unsigned_abs() > EXACT_INTEGERS && integer != value as i128;
    require!(!text.parse().is_ok_and(is_rounded), "the integer {text} is beyond 2^53 and would be rounded");
    Ok(())
}

/// Whether a field is meant as a number, even a bad one such as NaN.
pub(crate) fn is_numeric(field: &str) -> bool {
    if fast_float2::parse::<f64, _>(field).is_ok() {
        return true;
    }
    let plain = plain(field);
    let grouped =
        !plain.starts_with(',') && !plain.ends_with(',') && parse(&plain.replace(',', "")).is_some();
    digits(field).is_some()
        || grouped
        || parse(&plain.replace('.', "").replace(',', ".")).is_some()
            && plain.contains(',')
            && !plain.ends_with(',')
}

fn plain(field: &str) -> String {
    unquote(field).trim().replace('\u{2212}', "-")
}

fn parse(text: &str) -> Option<Complex64> {
    // Fortran writes its exponents with a D, and NumPy puts complex numbers in brackets.
    let real = fast_float2::parse::<f64, _>(text.replace(['d', 'D'], "e")).ok().map(Complex64::from);
    let bare = text.trim_start_matches('(').trim_end_matches(')');
    // A capital ends many a name, such as 12J, so it counts only after a sign.
    let has_unit = bare.ends_with(['i', 'j']) || bare.ends_with(['I', 'J']) && bare.contains(['+', '-']);
    let is_complex = has_unit && text.contains(|c: char| c.is_ascii_digit());
    real.or_else(|| is_complex.then(|| bare.to_ascii_lowercase().parse().ok())?)
}

/// Whether `mark` stands where a thousands separator could.
fn may_be_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let leads =
        groups.next().is_some_and(|lead| lead.len() <= 3 && digits(lead).is_some() && !lead.starts_with('0'));
    leads && text.contains(mark) && groups.all(|group| group.len() == 3 && digits(group).is_some())
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Numbers {
    declared: Option<Decimal>,
    /// Semicolons go with decimal commas.
    expects_comma: bool,
    seen_point: bool,
    seen_comma: bool,
    /// Whether some number shows that its mark is a decimal one.
    is_settled: bool,
    /// The first number that reads differently under the other convention.
    doubt: Option<Error>,
}

impl Numbers {
    pub fn new(declared: Option<Decimal>, expects_comma: bool) -> Self {
        Self { declared, expects_comma, ..Self::default() }
    }

    #[inline(always)]
    pub fn real(&mut self, rows: &Rows<'_>, field: &str) -> Result<f64> {
        if let Some(small) = digits(field).filter(|_| field.len() < 16) {
            return Ok(small as f64);
        }
        let value = self.complex(rows, field)?;
        require!(value.im == 0.0, at rows.line, "{field:?} is not a real number");
        Ok(value.re)
    }

    pub fn complex(&mut self, rows: &Rows<'_>, field: &str) -> Result<Complex64> {
        let is_usual = !self.expects_comma && !self.seen_comma && self.declared != Some(Decimal::Comma);
        if let Some(value) =
            fast_float2::parse::<f64, _>(field).ok().filter(|value| is_usual && value.abs() < 1e15)
        {
            self.seen_point = self.seen_point || field.contains('.');
            return Ok(value.into());
        }
        let text = plain(field);
        if text.is_empty() {
            rows.empty_cell(usize::MAX).map_or(Ok(()), Err)?;
        }
        let text = self.with_decimal_point(rows, text)?;
        let value = parse(&text).ok_or_else(|| rows.error(format_args!("{field:?} is not a number")))?;
        require!(value.is_finite(), at rows.line, "{field:?} is not a finite number");
        require!(value.l1_norm() <= lrqo::__MAX_MAGNITUDE, at rows.line, "{field:?} is larger than the limit of 1e100");
        check_not_rounded(&text, value.re).map_err(|error| error.on_line(Some(rows.line)))?;
        Ok(value)
    }

    fn with_decimal_point(&mut self, rows: &Rows<'_>, text: String) -> Result<String> {
        let unclear = |why: &str| {
            let choice = message!((decimal = "point") " or " (decimal = "comma"));
            Error::naming(message!("{text:?} {why}: say which with " {choice})).on_line(Some(rows.line))
        };
        if let Some(declared) = self.declared {
            let (mark, grouping) = if declared == Decimal::Comma { (',', '.') } else { ('.', ',') };
            let (lead, fraction) = text.split_once(mark).unwrap_or((&text, ""));
            let is_sound =
                !fraction.contains(grouping) && (!lead.contains(grouping) || may_be_grouped(lead, grouping));
            require!(is_sound, at rows.line, "{text:?} is not a number with a decimal {declared}");
            return Ok(text.replace(grouping, "").replace(',', "."));
        }
        let (has_point, has_comma) = (text.contains('.'), text.contains(','));
        (self.seen_point, self.seen_comma) = (self.seen_point || has_point, self.seen_comma || has_comma);
        if self.seen_point && self.seen_comma || text.matches(',').count() > 1 && may_be_grouped(&text, ',') {
            return Err(unclear("leaves open whether the point or the comma is the decimal mark"));
        }
        if may_be_grouped(&text, if self.expects_comma { '.' } else { ',' }) {
            self.doubt.get_or_insert_with(|| unclear("could be a fraction or thousands"));
        } else if has_point || has_comma {
            self.is_settled = true;
        }
        Ok(text.replace(',', "."))
    }

    /// Fails if the file never showed what its marks mean.
    pub fn finish(self) -> Result<()> {
        self.doubt.filter(|_| !self.is_settled).map_or(Ok(()), Err)
    }
}

impl Rows<'_> {
    /// Field `index` as a count of `what`.
    pub fn count(&self, index: usize, what: &str) -> Result<usize> {
        let field = self
            .fields
            .get(index)
            .ok_or_else(|| self.error(format_args!("the number of {what} is missing")))?;
        Ok(whole(field).ok_or_else(|| self.error(format_args!("{field:?} is not a number of {what}")))?
            as usize)
    }

    /// The same, for vertices, rows or columns.
    pub fn size(&self, index: usize, what: &str) -> Result<usize> {
        let size = self.count(index, what)?;
        require!((1..=MAX_SIZE).contains(&size), at self.line, "{} {what} are claimed, but the limit is 1 to {MAX_SIZE}", self.fields[index]);
        Ok(size)
    }

    /// A field as one of `size` indices that start at `first`. The result counts from 0.
    #[inline(always)]
    pub fn index(&self, field: &str, first: usize, size: usize) -> Result<u32> {
        match whole(field).map(|index| (index as usize).wrapping_sub(first)) {
            Some(index) if index < size => Ok(index as u32),
            Some(_) => Err(self.error(format_args!(
                "index {field} is out of range: indices run from {first} to {}",
                first + size - 1
            ))),
            None => Err(self
                .empty_cell(self.fields.len())
                .unwrap_or_else(|| self.error(format_args!("{field:?} is not an index")))),
        }
    }

    #[inline(always)]
    pub fn expect_fields(&self, count: usize, layout: &str) -> Result<()> {
        if self.fields.len() == count {
            return Ok(());
        }
        let miscount = || {
            self.error(format_args!("expected {count} fields ({layout}), but found {}", self.fields.len()))
        };
        Err(self.empty_cell(count).unwrap_or_else(miscount))
    }
}
