//! The words of a command.

use crate::Redirection;

/// Each character that is outside quotes, with its offset and the brackets open before it.
fn bare(text: &str) -> impl Iterator<Item = (usize, char, usize)> {
    let (mut quote, mut depth) = (None, 0usize);
    text.char_indices().filter_map(move |(at, c)| {
        let before = depth;
        match (quote, c) {
            (Some(open), _) => quote = Some(open).filter(|&open| open != c),
            // An apostrophe that nothing closes is only a character.
            (None, '"' | '\'') if text[at + 1..].contains(c) => quote = Some(c),
            (None, _) => {
                depth = match c {
                    '(' | '[' => depth + 1,
                    ')' | ']' => depth.saturating_sub(1),
                    _ => depth,
                };
                return Some((at, c, before));
            }
        }
        None
    })
}

/// The parts of `text` between the bare characters that `separates` picks, given the open brackets.
pub fn split_by(text: &str, separates: impl Fn(char, usize) -> bool) -> Vec<&str> {
    let ends =
        bare(text).filter(|&(_, c, depth)| separates(c, depth)).map(|x| (x.0, x.1.len_utf8()));
    let mut start = 0;
    let part = |(end, length)| &text[std::mem::replace(&mut start, end + length)..end];
    ends.chain([(text.len(), 0)]).map(part).filter(|part| !part.is_empty()).collect()
}

/// The words, with their quotes. Blanks and commas separate them, except within brackets.
pub fn split(text: &str) -> Vec<&str> {
    split_by(text, |c, depth| depth == 0 && (c.is_whitespace() || c == ','))
}

/// The first word without its quotes, and the rest.
pub fn first(text: &str) -> (String, &str) {
    let text = text.trim();
    let end = bare(text).find(|x| x.1.is_whitespace()).map_or(text.len(), |x| x.0);
    (unquoted(&text[..end]), text[end..].trim_start())
}

/// A word without its quotes.
pub fn unquoted(word: &str) -> String {
    let (mut plain, mut rest) = (String::new(), word);
    while let Some(open) = rest.find(['"', '\'']) {
        plain.push_str(&rest[..open]);
        let (mark, after) = rest[open..].split_at(1);
        let (inner, after) = after.split_once(mark).unwrap_or((mark, after));
        plain.push_str(inner);
        rest = after;
    }
    plain + rest
}

/// What stands before and after the first `=` outside brackets.
pub fn assignment(text: &str) -> Option<(&str, &str)> {
    let (at, ..) = bare(text).find(|&(_, c, depth)| c == '=' && depth == 0)?;
    Some((text[..at].trim(), text[at + 1..].trim()))
}

/// The offset of the `>` that redirects a command. One in a name such as `d<0>` does not.
pub(crate) fn redirection_mark(text: &str) -> Option<usize> {
    let is_in_name =
        |at: usize| text[..at].rsplit(char::is_whitespace).next().is_some_and(|x| x.contains('<'));
    bare(text).find(|&(at, c, depth)| c == '>' && depth == 0 && !is_in_name(at)).map(|x| x.0)
}

/// A command's arguments without their `> file` or `>> file`, and that.
pub fn redirected(text: &str) -> (String, Option<Redirection>) {
    let Some(at) = redirection_mark(text) else { return (text.into(), None) };
    let target = text[at..].trim_start_matches('>');
    let (path, rest) = first(target.strip_prefix('&').unwrap_or(target));
    let arguments = format!("{} {rest}", text[..at].trim_end()).trim().into();
    (arguments, Some(Redirection { path, appends: text[at..].starts_with(">>") }))
}

/// A number as C's `%G` writes it, which is how ngspice puts one in a line.
pub fn general(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return value.to_string().to_uppercase();
    }
    let digits = digits.clamp(1, 17);
    let scientific = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let exponent: i32 = exponent.parse().unwrap_or_default();
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    match (-4..digits as i32).contains(&exponent) {
        true => trimmed(&format!("{value:.*}", (digits as i32 - 1 - exponent) as usize)),
        false => format!("{}E{exponent:+03}", trimmed(mantissa)),
    }
}
