//! Refuses recursive and oversized hierarchies before any of them is expanded.

use crate::diagnostic::Result;
use crate::limits;
use crate::read::include::Stream;
use crate::read::outline::Outline;

#[derive(Clone, Copy)]
enum Size {
    Unknown,
    Counting,
    Known { cards: usize, elements: usize },
}

/// The number of elements in the expanded deck, less any under an `.if`, which are counted as
/// they are expanded.
pub(super) fn check(stream: &Stream, outline: &Outline) -> Result<usize> {
    let mut sizes = vec![Size::Unknown; outline.definitions.len()];
    count(stream, outline, 0, 0, &mut sizes).map(|(_, elements)| elements)
}

fn count(
    stream: &Stream,
    outline: &Outline,
    index: usize,
    depth: usize,
    sizes: &mut [Size],
) -> Result<(usize, usize)> {
    sizes[index] = Size::Counting;
    let (mut cards, mut elements) = (0, 0);
    for &(_, card) in outline.definitions[index].elements.iter().filter(|entry| entry.0.is_none()) {
        let mut inner = (0, 1);
        if stream.letter(card.span) == b'x' {
            let mut cursor = stream.cursor(card);
            let name = std::iter::from_fn(|| cursor.positional()).skip(1).last();
            let Some(child) = name.and_then(|name| certain(outline, index, name.text)) else {
                continue;
            };
            inner = match sizes[child] {
                Size::Known { cards, elements } => (cards, elements),
                Size::Counting => {
                    let name = outline.definitions[child].name;
                    let cause = format!("recursive subcircuit: `{name}` contains itself");
                    return card.span.error(cause, "remove this instance");
                }
                Size::Unknown if depth == limits::NESTING => {
                    return card.span.past_limit(limits::NESTING, "nested subcircuits");
                }
                Size::Unknown => count(stream, outline, child, depth + 1, sizes)?,
            };
        }
        cards += 1 + inner.0;
        elements += inner.1;
        if cards > limits::EXPANDED_CARDS {
            return card.span.past_limit(limits::EXPANDED_CARDS, "expanded elements and instances");
        }
    }
    sizes[index] = Size::Known { cards, elements };
    Ok((cards, elements))
}

/// The subcircuit that `name` means within a definition, if no `.if` bears on it.
fn certain(outline: &Outline, mut index: usize, name: &str) -> Option<usize> {
    loop {
        let definition = &outline.definitions[index];
        match definition.subcircuits.get(name) {
            Some(found) => return found[0].0.is_none().then_some(found[0].1),
            None if index == 0 => return None,
            None => index = definition.parent,
        }
    }
}
