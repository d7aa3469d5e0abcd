//! Follows `.include` and `.lib` cards into one stream of cards.

use super::cursor::{Cursor, Token};
use super::file::{Content, FileCache, SourceFile};
use super::keyword::Keyword;
use crate::diagnostic::{Fault, Result};
use crate::paths::{expand_path, find_file};
use crate::{Amendment, Diagnostic, SourceMap, Span, Statement, limits};
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// Where a card is.
#[derive(Clone, Copy)]
pub(crate) struct Card {
    pub span: Span,
    end: u32,
}

/// The cards of a deck and of what it includes, in order.
#[derive(Default)]
pub(crate) struct Stream {
    files: Vec<Arc<SourceFile>>,
    pub sources: SourceMap,
    pub cards: Vec<Card>,
    /// The first card after `.end`.
    pub after_end: Option<Span>,
}

impl Stream {
    pub fn cursor(&self, card: Card) -> Cursor<'_> {
        let code = &self.files[card.span.file as usize].code;
        Cursor::new(&code[card.span.offset as usize..card.end as usize], card.span)
    }

    /// The first letter of the card at `span`.
    pub fn letter(&self, span: Span) -> u8 {
        self.files[span.file as usize].code.as_bytes()[span.offset as usize]
    }

    pub fn is_cdl(&self, span: Span) -> bool {
        self.files[span.file as usize].is_cdl
    }

    /// A token in its original letter case.
    pub fn as_written(&self, token: Token) -> &str {
        let start = token.span.offset as usize;
        let text = &self.files[token.span.file as usize].text;
        text.get(start..start + token.text.len()).unwrap_or_default()
    }

    /// The same files without the list of cards, to [`Self::insert`] lines in.
    pub fn files_only(&self) -> Self {
        let (files, sources) = (self.files.clone(), self.sources.clone());
        Self { files, sources, cards: Vec::new(), after_end: self.after_end }
    }

    /// Each of `cards`, which are in order, as one line.
    pub fn statements(&self, cards: &[Card]) -> Vec<Statement> {
        let of_one_file = |cards: &[Card]| {
            let number = cards[0].span.file as usize;
            let ranges = cards.iter().map(|card| card.span.offset..card.end);
            self.files[number].statements(&self.sources.files[number].0, ranges)
        };
        let follows =
            |a: &Card, b: &Card| a.span.file == b.span.file && a.span.offset < b.span.offset;
        cards.chunk_by(follows).flat_map(of_one_file).collect()
    }

    /// Adds a card as `amendment` has it.
    pub fn amend(&mut self, amendment: &Amendment) -> Option<Card> {
        let span = amendment.card;
        let cards = &self.files.get(span.file as usize)?.cards;
        let end = cards[cards.binary_search_by_key(&span.offset, |card| card.start).ok()?].end;
        let whole = self.statements(&[Card { span, end }]).pop()?.text;
        let kept =
            whole.split_whitespace().take(if amendment.replaces_values { 3 } else { usize::MAX });
        let words: Vec<_> = kept.chain([amendment.addition.text.as_str()]).collect();
        Some(self.insert(&amendment.addition.with_text(words.join(" "))))
    }

    /// Adds a line from outside the deck, which is not among [`Self::cards`].
    pub fn insert(&mut self, statement: &Statement) -> Card {
        let file = SourceFile::scan(statement.text.clone(), Content::Commands);
        let Range { start, end } = file.cards.first().cloned().unwrap_or_default();
        let span = Span { file: self.files.len() as u32, offset: start };
        self.sources.files.push((statement.file.clone(), file.text.clone(), statement.number));
        self.files.push(Arc::new(file));
        Card { span, end }
    }

    /// The file that `name` names, with its path and its canonical one.
    pub fn find(
        &self,
        name: Token,
        search_path: &[PathBuf],
        cache: &FileCache,
    ) -> Result<(PathBuf, PathBuf, Arc<SourceFile>)> {
        let written = self.as_written(name);
        let folder = |file: usize| self.sources.files[file].0.parent();
        let folders = [folder(name.span.file as usize), folder(0), Some(Path::new(""))];
        let near = folders.into_iter().flatten().map(PathBuf::from);
        let folders: Vec<_> = near.chain(search_path.iter().cloned()).collect();
        let unreadable = |error: std::io::Error| -> Box<Fault> {
            name.span.fault(format!("cannot read `{written}`: {error}"), "check the file")
        };
        let [path, canonical] = cache.place(written, &folders, || {
            let found = find_file(written, &folders).map_err(|unset| {
                let (cause, remedy) = unset.explained();
                name.span.fault(cause, remedy)
            })?;
            let Some(path) = found else {
                let expanded = expand_path(written).unwrap_or(written.into());
                let remedy = "give its path from the file that includes it, or add its folder to \
                              `sourcepath` in .spiceinit";
                return name.span.error(format!("cannot find the file `{expanded}`"), remedy);
            };
            path.canonicalize().map(|canonical| [path, canonical]).map_err(unreadable)
        })?;
        let file = cache.get(&canonical).map_err(unreadable)?;
        Ok((path, canonical, file))
    }

    /// The deck's own file, without comments.
    pub fn code(&self) -> &str {
        &self.files[0].code
    }

    pub fn title(&self) -> &str {
        self.files[0].text.lines().next().unwrap_or_default().trim()
    }
}

/// The cards between each `.lib name` and its `.endl`.
type Sections = Vec<(String, Range<usize>)>;

struct Gatherer<'a> {
    stream: Stream,
    cache: &'a FileCache,
    search_path: &'a [PathBuf],
    numbers: HashMap<PathBuf, usize>,
    sections: Vec<Rc<Sections>>,
    /// The files being read, each with the section asked for.
    open: Vec<(usize, Option<String>)>,
    inclusions: usize,
    corner: Option<String>,
    files_at_corner: Vec<usize>,
}

pub(crate) fn gather(
    path: &Path,
    file: &Arc<SourceFile>,
    corner: Option<&str>,
    search_path: &[PathBuf],
    more_files: &[PathBuf],
    cache: &FileCache,
) -> std::result::Result<Stream, Diagnostic> {
    let mut gatherer = Gatherer {
        stream: Stream::default(),
        cache,
        search_path,
        numbers: path.canonicalize().map(|path| (path, 0)).into_iter().collect(),
        sections: Vec::new(),
        open: vec![(0, None)],
        inclusions: 0,
        corner: corner.map(str::to_ascii_lowercase),
        files_at_corner: Vec::new(),
    };
    gatherer.add_file(path, file.clone());
    if let Err(fault) = gatherer.read(0, 0..file.cards.len()) {
        return Err(gatherer.stream.sources.locate(*fault));
    }
    for more in more_files {
        let file = more.canonicalize().and_then(|path| cache.get(&path)).map_err(|error| {
            Diagnostic::about_file(more, format!("cannot read the file: {error}"), "check its path")
        })?;
        let number = gatherer.add_file(more, file.clone());
        let read = gatherer.read(number, 0..file.cards.len());
        read.map_err(|fault| gatherer.stream.sources.locate(*fault))?;
    }
    if let Some(corner) = corner.filter(|_| gatherer.files_at_corner.is_empty()) {
        let cause = format!("no library that the deck calls has a section `{corner}`");
        return Err(Diagnostic::about_file(path, cause, "name a section of a `.lib` file"));
    }
    Ok(gatherer.stream)
}

fn cursor_of(file: &SourceFile, number: usize, index: usize) -> Cursor<'_> {
    let Range { start, end } = file.cards[index];
    Cursor::new(
        &file.code[start as usize..end as usize],
        Span { file: number as u32, offset: start },
    )
}

fn keyword_of(cursor: &mut Cursor) -> Option<Keyword> {
    cursor.take_mark(b'.').then(|| Keyword::of(cursor.keyword()))
}

fn find_sections(file: &SourceFile) -> Sections {
    let (mut sections, mut open) = (Vec::new(), None);
    for index in 0..file.cards.len() {
        let mut cursor = cursor_of(file, 0, index);
        match keyword_of(&mut cursor) {
            Some(Keyword::Lib) => {
                if let Some(name) = cursor.path().filter(|_| cursor.at_end()) {
                    open = Some((name.text.to_owned(), index + 1));
                }
            }
            Some(Keyword::EndLib) => {
                sections.extend(open.take().map(|(name, start)| (name, start..index)));
            }
            _ => {}
        }
    }
    sections
}

impl Gatherer<'_> {
    fn add_file(&mut self, path: &Path, file: Arc<SourceFile>) -> usize {
        self.sections.push(Rc::new(find_sections(&file)));
        self.stream.sources.files.push((path.into(), file.text.clone(), 1));
        self.stream.files.push(file);
        self.stream.files.len() - 1
    }

    fn read(&mut self, number: usize, mut cards: Range<usize>) -> Result<()> {
        let (file, sections) = (self.stream.files[number].clone(), self.sections[number].clone());
        while let Some(index) = cards.next() {
            let mut cursor = cursor_of(&file, number, index);
            match keyword_of(&mut cursor) {
                Some(Keyword::Include) => self.include(cursor, false)?,
                Some(Keyword::Lib) => {
                    match sections.binary_search_by_key(&(index + 1), |section| section.1.start) {
                        Ok(found) => cards.start = sections[found].1.end + 1,
                        Err(_) => self.include(cursor, true)?,
                    }
                }
                Some(Keyword::End) if self.open.len() == 1 => {
                    self.stream.after_end =
                        cards.next().map(|next| cursor_of(&file, number, next).span);
                    break;
                }
                Some(Keyword::End) => {}
                _ if self.stream.cards.len() == limits::EXPANDED_CARDS => {
                    return cursor.span.past_limit(limits::EXPANDED_CARDS, "cards");
                }
                _ => self.stream.cards.push(Card { span: cursor.span, end: file.cards[index].end }),
            }
        }
        Ok(())
    }

    fn include(&mut self, cursor: Cursor, is_library: bool) -> Result<()> {
        let span = cursor.span;
        let (name, section) = file_and_section(cursor, is_library)?;
        self.inclusions += 1;
        if self.inclusions > limits::INCLUSIONS {
            return span.past_limit(limits::INCLUSIONS, "included files");
        }
        if self.open.len() > limits::INCLUDE_DEPTH {
            return span.past_limit(limits::INCLUDE_DEPTH, "nested includes");
        }
        let number = self.open_file(name)?;
        let section = section.map(|section| self.corner_or(section.text, number));
        let cards = match &section {
            None => 0..self.stream.files[number].cards.len(),
            Some(section) => self.section(number, section).ok_or_else(|| {
                let names: Vec<_> = self.sections[number].iter().map(|x| x.0.as_str()).collect();
                let file = self.stream.as_written(name);
                let remedy = match names.is_empty() {
                    true => "use `.include` for a file without sections".into(),
                    false => format!("choose one of: {}", names.join(", ")),
                };
                span.fault(format!("`{file}` has no section `{section}`"), remedy)
            })?,
        };
        let entry = (number, section);
        if self.open.contains(&entry) {
            let cause =
                format!("include cycle: `{}` includes itself", self.stream.as_written(name));
            return span.error(cause, "remove one of the cards that form the cycle");
        }
        self.open.push(entry);
        self.read(number, cards)?;
        self.open.pop();
        Ok(())
    }

    fn section(&self, number: usize, name: &str) -> Option<Range<usize>> {
        self.sections[number].iter().find(|x| x.0 == name).map(|x| x.1.clone())
    }

    /// The corner replaces the first section called from a library, not those that sections call.
    fn corner_or(&mut self, written: &str, number: usize) -> String {
        let replaceable = self.open.iter().all(|open| open.1.is_none())
            && !self.files_at_corner.contains(&number);
        match &self.corner {
            Some(corner) if replaceable && self.section(number, corner).is_some() => {
                self.files_at_corner.push(number);
                corner.clone()
            }
            _ => written.into(),
        }
    }

    fn open_file(&mut self, name: Token) -> Result<usize> {
        let (path, canonical, file) = self.stream.find(name, self.search_path, self.cache)?;
        if let Some(&number) = self.numbers.get(&canonical) {
            return Ok(number);
        }
        let number = self.add_file(&path, file);
        self.numbers.insert(canonical, number);
        Ok(number)
    }
}

/// An unquoted path may hold blanks: it is the whole card, less a library's section.
fn file_and_section(mut cursor: Cursor, is_library: bool) -> Result<(Token, Option<Token>)> {
    let Some(rest) = { cursor }.rest() else { return cursor.missing("a file name") };
    if rest.text.starts_with(['"', '\'']) {
        let Some(name) = cursor.path() else { return cursor.missing("a file name") };
        let section = if is_library { cursor.path() } else { None };
        cursor.expect_end()?;
        return Ok((name, section));
    }
    match rest.text.rfind(|c| c <= ' ').filter(|_| is_library) {
        Some(blank) => {
            let section = Cursor::new(&rest.text[blank..], rest.span.after(blank)).path();
            Ok((Token { text: rest.text[..blank].trim_end(), ..rest }, section))
        }
        None => Ok((rest, None)),
    }
}
