//! SPICE numbers: `1.5`, `2e-9`, `10uF`, `3Meg`.

const EXACT_POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

const METRES_PER_MIL: f64 = 25.4e-6;

/// The value of a SPICE number such as `4.7k` or `10uF`, if `text` is one and it is finite.
pub fn parse_number(text: &str) -> Option<f64> {
    number(&text.trim().to_ascii_lowercase())
}

/// As [`parse_number`], for lower-case text.
pub(crate) fn number(text: &str) -> Option<f64> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (value, length) = leading_number(digits)?;
    (length == digits.len() && value.is_finite() && !has_xyce_suffix(digits))
        .then_some(if text.starts_with('-') { -value } else { value })
}

/// Whether a number's suffix is `x` or `j`, which only Xyce takes for a million and for imaginary.
pub(crate) fn has_xyce_suffix(number: &str) -> bool {
    matches!(
        number.as_bytes()[number.trim_end_matches(is_unit_letter).len()..],
        [b'x', ..] | [b'j']
    )
}

/// The unsigned number that lower-case `text` starts with, and its length with suffix and unit.
/// The suffix joins the exponent before rounding, so `1.1u` is exactly `1.1e-6`.
pub(crate) fn leading_number(text: &str) -> Option<(f64, usize)> {
    let bytes = text.as_bytes();
    let (mut at, mut mantissa, mut decimals, mut point) = (0, 0u64, 0i32, false);
    loop {
        match bytes.get(at) {
            Some(digit @ b'0'..=b'9') => {
                mantissa = mantissa.saturating_mul(10).saturating_add(u64::from(digit - b'0'));
                decimals += i32::from(point);
            }
            Some(b'.') if !point => point = true,
            _ => break,
        }
        at += 1;
    }
    if at == usize::from(point) {
        return None;
    }
    let digits = &text[..at];
    let (mut exponent, length) = leading_exponent(&bytes[at..]);
    at += length;
    let mut factor = 1.0;
    exponent += match &bytes[at..] {
        [b'm', b'e', b'g', ..] => 6,
        [b'm', b'i', b'l', ..] => {
            factor = METRES_PER_MIL;
            0
        }
        [b't', ..] => 12,
        [b'g', ..] => 9,
        [b'k', ..] => 3,
        [b'm', ..] => -3,
        // The micro sign and the Greek letter.
        [b'u', ..] | [0xc2, 0xb5, ..] | [0xce, 0xbc, ..] => -6,
        [b'n', ..] => -9,
        [b'p', ..] => -12,
        [b'f', ..] => -15,
        [b'a', b'f', ..] => -18,
        _ => 0,
    };
    at += text[at..].find(|c| !is_unit_letter(c)).unwrap_or(text.len() - at);
    let shift = exponent - decimals;
    let value = match EXACT_POWERS.get(shift.unsigned_abs() as usize) {
        Some(power) if mantissa < 1 << 53 && shift < 0 => mantissa as f64 / power,
        Some(power) if mantissa < 1 << 53 => mantissa as f64 * power,
        _ => format!("{digits}e{exponent}").parse().ok()?,
    };
    Some((value * factor, at))
}

/// Other letters are refused, since they may be meant as a scale, like the Cyrillic `к`.
fn is_unit_letter(c: char) -> bool {
    c.is_ascii_alphabetic() || "\u{b5}\u{3bc}\u{3a9}\u{2126}°".contains(c)
}

/// An exponent, also in Fortran's `d` form, and its length.
fn leading_exponent(bytes: &[u8]) -> (i32, usize) {
    let (sign, start) = match bytes {
        [b'e' | b'd', b'-', b'0'..=b'9', ..] => (-1, 2),
        [b'e' | b'd', b'+', b'0'..=b'9', ..] => (1, 2),
        [b'e' | b'd', b'0'..=b'9', ..] => (1, 1),
        _ => return (0, 0),
    };
    let digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit());
    let (size, length) = digits.fold((0, start), |(size, length), digit| {
        ((size * 10 + i32::from(digit - b'0')).min(100_000), length + 1)
    });
    (sign * size, length)
}
