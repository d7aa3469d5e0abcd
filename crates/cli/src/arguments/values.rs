//! Reads the numbers and assignments that flags take.

use std::time::Duration;
use wavelax::parse_number;

fn number(text: &str) -> Result<f64, String> {
    let text = text.trim();
    // A deck reads `4k7` as `4k`, with a warning; here it can simply be typed again.
    let is_split = text
        .rfind(|c: char| c.is_alphabetic() && c != 'e' && c != 'E')
        .is_some_and(|letter| text[letter..].contains(|c: char| c.is_ascii_digit()));
    let value = parse_number(text).filter(|value| value.is_finite() && !is_split);
    value.ok_or_else(|| format!("`{text}` is not a number such as 1.8, 4.7k or 2e-9"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|&value| value > 0.0).ok_or_else(|| "it must be positive".into())
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|&value| value >= 0.0).ok_or_else(|| "it must be 0 or more".into())
}

pub fn thresholds(text: &str) -> Result<[f64; 2], String> {
    let (low, high) = text.split_once(',').unwrap_or((text, text));
    let (low, high) = (number(low)?, number(high)?);
    (low <= high).then_some([low, high]).ok_or_else(|| "give the lower one first".into())
}

pub fn duration(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(positive(text)?).map_err(|_| "it is too long".into())
}

/// Takes no suffix, since `10m` would be milliseconds where minutes are meant.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "give a plain number of seconds, such as 600".into())
}

fn assignment(text: &str) -> Result<(String, &str), String> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    let (name, value) = parts.ok_or("write NAME=VALUE")?;
    Ok((name.trim().to_ascii_lowercase(), value))
}

pub fn setting(text: &str) -> Result<(String, f64), String> {
    match assignment(text)? {
        (_, value) if value.contains(',') => Err("only `wavelax batch` takes a list".into()),
        (name, value) => Ok((name, number(value)?)),
    }
}

pub fn sweep(text: &str) -> Result<(String, Vec<f64>), String> {
    let (name, values) = assignment(text)?;
    Ok((name, values.split(',').map(number).collect::<Result<_, _>>()?))
}
