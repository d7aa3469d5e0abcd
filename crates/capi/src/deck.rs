//! Loading and changing decks.

use crate::error::{WavelaxError, WavelaxStatus, guard, hand_over, required};
use crate::text::{read, read_path};
use std::ffi::c_char;
use std::mem::MaybeUninit;
use wavelax::Deck;

/// A SPICE deck with its includes read and its hierarchy expanded.
pub struct WavelaxDeck(pub(crate) Deck);

/// Reads a deck from a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_deck_load(
    path: *const c_char,
    deck: Option<&mut MaybeUninit<Option<Box<WavelaxDeck>>>>,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    // SAFETY: the header asks for a C string or NULL.
    let load = || Ok(WavelaxDeck(Deck::load(unsafe { read_path(path, "path") }?)?));
    guard(error, || hand_over(deck, "deck", load))
}

/// Reads a deck from its text, whose first line is the title.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_deck_parse(
    text: *const c_char,
    deck: Option<&mut MaybeUninit<Option<Box<WavelaxDeck>>>>,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    // SAFETY: the header asks for a C string or NULL.
    let parse = || Ok(WavelaxDeck(Deck::parse(unsafe { read(text, "text") }?)?));
    guard(error, || hand_over(deck, "deck", parse))
}

/// Sets a top-level `.param`, or `temp`. No file is read again. A failure changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_deck_set_parameter(
    deck: Option<&mut WavelaxDeck>,
    name: *const c_char,
    value: f64,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    guard(error, || {
        // SAFETY: the header asks for a C string or NULL.
        let name = unsafe { read(name, "name") }?;
        Ok(required(deck, "deck")?.0.set_parameters([(name, value)])?)
    })
}

/// Sets the value of an R, C or L, of a constant V or I, or the gain of a linear E, F, G or H, in
/// place. An element within instances is named as in "r.x1.x2.r1".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn wavelax_deck_set_value(
    deck: Option<&mut WavelaxDeck>,
    element: *const c_char,
    value: f64,
    error: Option<&mut MaybeUninit<Option<Box<WavelaxError>>>>,
) -> WavelaxStatus {
    guard(error, || {
        // SAFETY: the header asks for a C string or NULL.
        let element = unsafe { read(element, "element") }?;
        Ok(required(deck, "deck")?.0.set_value(element, value)?)
    })
}

/// Frees a deck. Its results stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn wavelax_deck_free(deck: Option<Box<WavelaxDeck>>) {
    drop(deck);
}
