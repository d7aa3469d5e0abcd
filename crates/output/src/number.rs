//! Numbers in the style of C's `%e`, which scripts written for ngspice expect.

use std::fmt::{self, Write};

/// A number with so many digits after the point, and a signed exponent of two digits or more.
/// It honours a width.
pub struct Scientific(pub f64, pub usize);

impl fmt::Display for Scientific {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::with_capacity(32);
        write!(text, "{:.*e}", self.1, self.0)?;
        if let Some(mark) = text.find('e') {
            if !text[mark..].starts_with("e-") {
                text.insert(mark + 1, '+');
            }
            if text.len() == mark + 3 {
                text.insert(mark + 2, '0');
            }
        }
        f.pad(&text)
    }
}

/// Appends to a string, which cannot fail.
pub(crate) fn append(text: &mut String, arguments: fmt::Arguments) {
    let _ = text.write_fmt(arguments);
}
