//! Cuts a file into cards, and keeps files for other decks to use.

use super::keyword::Keyword;
use crate::{Diagnostic, Statement};
use std::collections::hash_map::{Entry, HashMap};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Included files, read and cut into cards once for all the decks and threads that share it.
/// It does not notice later changes to a file.
#[derive(Default)]
pub struct FileCache {
    files: Mutex<HashMap<PathBuf, Arc<SourceFile>>>,
    /// The path, and the canonical one, that a name has led to from some folders.
    places: Mutex<HashMap<Search, [PathBuf; 2]>>,
}

type Search = (String, Vec<PathBuf>);

impl FileCache {
    /// The files read so far, by their canonical paths.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner).keys().cloned().collect()
    }

    /// Where the file `written` is. Only the first time does `find` look.
    pub(crate) fn place<E>(
        &self,
        written: &str,
        folders: &[PathBuf],
        find: impl FnOnce() -> Result<[PathBuf; 2], E>,
    ) -> Result<[PathBuf; 2], E> {
        let mut places = self.places.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(match places.entry((written.into(), folders.into())) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(slot) => slot.insert(find()?).clone(),
        })
    }

    pub(crate) fn get(&self, canonical: &Path) -> io::Result<Arc<SourceFile>> {
        // Holding the lock while reading keeps two jobs from reading the same PDK.
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = files.get(canonical) {
            return Ok(file.clone());
        }
        let text = super::text::decode(std::fs::File::open(canonical)?)?;
        let name = canonical.to_string_lossy().to_ascii_lowercase();
        let is_cdl = name.trim_end_matches(".gz").ends_with(".cdl") || text.contains("\n*.PININFO");
        let file =
            Arc::new(SourceFile::scan(text, if is_cdl { Content::Cdl } else { Content::Cards }));
        files.insert(canonical.into(), file.clone());
        Ok(file)
    }
}

/// The lines of a file of commands, such as a start-up file.
pub fn read_commands(path: &Path) -> Result<Vec<Statement>, Diagnostic> {
    let text = std::fs::File::open(path).and_then(super::text::decode).map_err(|error| {
        Diagnostic::about_file(path, format!("cannot read the file: {error}"), "check the file")
    })?;
    let file = SourceFile::scan(text, Content::Commands);
    Ok(file.statements(path, file.cards.iter().cloned()))
}

/// What a file starts with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Title,
    Cards,
    /// Cards in the dialect of layout-versus-schematic tools.
    Cdl,
    Commands,
}

/// One file, cut into cards.
pub(crate) struct SourceFile {
    pub text: Arc<String>,
    /// The text in lower case with comments and continuation marks blanked, byte for byte, so
    /// that a card is one slice and an offset means the same in both.
    pub code: String,
    pub cards: Vec<Range<u32>>,
    pub is_cdl: bool,
}

impl SourceFile {
    pub fn scan(text: String, content: Content) -> Self {
        let mut code = text.as_bytes().to_ascii_lowercase();
        // ngspice follows an `.include` even on the first line.
        let has_title = content == Content::Title && !code.starts_with(b".inc");
        if !text.is_ascii() {
            for (at, blank) in text.match_indices(is_unicode_blank) {
                code[at..at + blank.len()].fill(b' ');
            }
        }
        let mut cards: Vec<Range<u32>> = Vec::new();
        let (mut start, mut continued, mut in_control) = (0, false, content == Content::Commands);
        for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]) {
            let (line, offset) = (&mut code[start..end], start);
            start = end + 1;
            if content == Content::Cdl {
                super::cdl::simplify(line);
            }
            let Some(first) = line.iter().position(|&byte| byte > b' ') else { continue };
            if (has_title && offset == 0) || matches!(line[first], b'*' | b'#') {
                line.fill(b' ');
                continue;
            }
            let comment = comment_start(line, in_control).unwrap_or(line.len());
            line[comment..].fill(b' ');
            let Some(last) = line.iter().rposition(|&byte| byte > b' ') else { continue };
            let card_end = (offset + last + 1) as u32;
            match cards.last_mut() {
                Some(card) if continued || line[first] == b'+' => {
                    card.end = card_end;
                    if line[first] == b'+' {
                        line[first] = b' ';
                    }
                }
                // What continues the title is title.
                None if has_title && line[first] == b'+' => continue,
                _ => cards.push((offset + first) as u32..card_end),
            }
            if line[first] == b'.' {
                let closes = line[first..].starts_with(b".endc");
                in_control = !closes && (in_control || line[first..].starts_with(b".control"));
            }
            continued = line[..=last].ends_with(b"\\\\");
            if continued {
                line[last - 1..].fill(b' ');
            }
        }
        let code = String::from_utf8(code).expect("only whole characters are blanked");
        Self { text: Arc::new(text), code, cards, is_cdl: content == Content::Cdl }
    }

    /// These `cards`, which are in order, each as one line in its own letter case.
    pub fn statements(
        &self,
        path: &Path,
        cards: impl Iterator<Item = Range<u32>>,
    ) -> Vec<Statement> {
        let (mut number, mut counted) = (1, 0);
        let statement = |card: Range<u32>| {
            let (start, end) = (card.start as usize, card.end as usize);
            let passed = &self.text.as_bytes()[counted..start];
            number += memchr::memchr_iter(b'\n', passed).count() as u32;
            counted = start;
            let pairs = self.code.as_bytes()[start..end].iter().zip(&self.text.as_bytes()[start..]);
            let bytes: Vec<u8> =
                pairs.map(|(&code, &x)| if code > b' ' { x } else { b' ' }).collect();
            let text = String::from_utf8_lossy(&bytes).trim_end().into();
            Statement { file: path.into(), number, text }
        };
        cards.map(statement).collect()
    }
}

pub(crate) fn is_unicode_blank(c: char) -> bool {
    !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

/// `;` starts a comment anywhere outside double quotes; `$` and `//` only at the start of a word,
/// since extractors put them in names. Magic ends a floating capacitor's card in `**floating`.
fn comment_start(line: &[u8], in_control: bool) -> Option<usize> {
    let (mut quoted, mut counted) = (false, 0);
    let comment = memchr::memchr3_iter(b';', b'$', b'/', line).find(|&at| {
        quoted ^= memchr::memchr_iter(b'"', &line[counted..at]).count() % 2 == 1;
        counted = at;
        let starts_word = at == 0 || line[at - 1] <= b' ' || line[at - 1] == b',';
        let next = line.get(at + 1).copied().unwrap_or(b' ');
        !quoted
            && match line[at] {
                // Xyce's and PSpice's global nodes start with `$g_`.
                b'$' if line[at..].starts_with(b"$g_") => false,
                b'$' if line[at..].split(|&byte| byte <= b' ').next() == Some(b"$pins") => false,
                b'$' => starts_word && (next <= b' ' || !(in_control || awaits_path(&line[..at]))),
                b'/' => starts_word && next == b'/',
                _ => true,
            }
    });
    let code = line[..comment.unwrap_or(line.len())].trim_ascii_end();
    code.strip_suffix(b" **floating").map(<[u8]>::len).or(comment)
}

/// Whether `start` is just the keyword of a card that names a file.
fn awaits_path(start: &[u8]) -> bool {
    let keyword = std::str::from_utf8(start.trim_ascii()).map(Keyword::of);
    matches!(keyword, Ok(Keyword::Include | Keyword::Lib | Keyword::Osdi))
}
