//! What CDL hides in SPICE's comments.

/// The commented cards that change the circuit.
const CARDS: [&[u8]; 3] = [b"*.global ", b"*.connect ", b"*.scale micron"];

/// Makes a lower-case line of CDL one of SPICE, byte for byte.
pub(super) fn simplify(line: &mut [u8]) {
    if CARDS.iter().any(|card| line.starts_with(card)) {
        line[0] = b' ';
    }
    // After `$[model]` or `$sub=node` comes the layout's geometry, and only `m=` bears on the value.
    let mut is_geometry = false;
    for word in line.split_mut(|&byte| byte <= b' ') {
        match &*word {
            b"$" => return,
            b"$pins" => is_geometry = false,
            [b'$', b'[', ..] => is_geometry = true,
            [b'$', ..] if word.contains(&b'=') => is_geometry = true,
            _ => {}
        }
        if is_geometry && !word.starts_with(b"m=") {
            word.fill(b' ');
        }
    }
}
