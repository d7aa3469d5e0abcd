//! Sorts the stream of cards into subcircuit definitions and their tables of names.

use super::cursor::{Cursor, Token};
use super::include::{Card, Stream};
use super::keyword::Keyword;
use crate::diagnostic::Result;
use crate::{Span, limits};
use rustc_hash::{FxHashMap, FxHashSet};

/// The branch of an `.if` that a card is in, as an entry of [`Definition::branches`].
pub(crate) type Guard = Option<u32>;

/// One branch of an `.if`.
pub(crate) struct Branch<'a> {
    pub enclosing: Guard,
    /// The branch before it in the same block.
    pub previous: Guard,
    /// None for `.else`.
    pub condition: Option<Token<'a>>,
    pub span: Span,
}

/// Every declaration of each name, in order; which of them count depends on the instance.
pub(crate) type Table<'a> = FxHashMap<&'a str, Vec<(Guard, usize)>>;

pub(crate) struct Function<'a> {
    pub arguments: Vec<&'a str>,
    pub body: Token<'a>,
}

pub(crate) struct Model<'a> {
    pub name: &'a str,
    pub kind: &'a str,
    /// At the first parameter.
    pub parameters: Cursor<'a>,
    /// PSpice's `ako:`: the model whose parameters it has unless it gives its own.
    pub base: Option<Token<'a>>,
}

/// A subcircuit, or the top level.
#[derive(Default)]
pub(crate) struct Definition<'a> {
    pub name: &'a str,
    pub span: Span,
    /// The definition whose text holds this one.
    pub parent: usize,
    pub pin_names: Vec<&'a str>,
    pub pins: FxHashMap<&'a str, usize>,
    pub elements: Vec<(Guard, Card)>,
    /// The other dot cards, each after its keyword.
    pub directives: Vec<(Guard, Keyword, Cursor<'a>)>,
    pub branches: Vec<Branch<'a>>,
    /// The expression of each entry in `parameters`.
    pub formulas: Vec<Token<'a>>,
    /// How many of `formulas` are on the `.subckt` card.
    pub defaults: usize,
    pub parameters: Table<'a>,
    pub functions: Table<'a>,
    pub models: Table<'a>,
    /// The models named `base.N`, by base.
    pub bins: Table<'a>,
    pub subcircuits: Table<'a>,
}

/// A deck's definitions; the first is the top level.
#[derive(Default)]
pub(crate) struct Outline<'a> {
    pub definitions: Vec<Definition<'a>>,
    pub functions: Vec<Function<'a>>,
    pub models: Vec<Model<'a>>,
    pub globals: FxHashSet<&'a str>,
    /// Whether it has a `.global_param` card, which is Xyce's.
    pub has_global_parameters: bool,
    /// The lines of `.control` blocks.
    pub commands: Vec<(Guard, Card)>,
    /// The lines of each `.data` table, from after its name.
    pub tables: FxHashMap<&'a str, Vec<Cursor<'a>>>,
    /// The formulas of `.csparam` cards, which a script sees in place of a `.param`.
    pub script_parameters: Vec<(&'a str, Token<'a>)>,
}

/// A definition that is being read, with its open `.if` blocks.
struct Open {
    definition: usize,
    guards: Vec<u32>,
}

impl<'a> Outline<'a> {
    pub fn of(stream: &'a Stream) -> Result<Self> {
        let mut outline = Self { definitions: vec![Definition::default()], ..Self::default() };
        let mut open = Open { definition: 0, guards: Vec::new() };
        let mut enclosing = Vec::new();
        let mut cards = stream.cards.iter();
        while let Some(&card) = cards.next() {
            let guard = open.guards.last().copied();
            let definition = &mut outline.definitions[open.definition];
            if stream.letter(card.span) != b'.' {
                definition.elements.push((guard, card));
                continue;
            }
            let mut cursor = stream.cursor(card);
            let keyword = cursor.keyword();
            outline.has_global_parameters |= keyword == ".global_param";
            match Keyword::of(keyword) {
                Keyword::Subckt if enclosing.len() == limits::NESTING => {
                    return card.span.past_limit(limits::NESTING, "nested subcircuits");
                }
                Keyword::Subckt => {
                    let definition = outline.subcircuit(open.definition, guard, cursor)?;
                    let inner = Open { definition, guards: Vec::new() };
                    enclosing.push(std::mem::replace(&mut open, inner));
                }
                Keyword::Ends => {
                    open.check_closed(definition)?;
                    let stray = || card.span.fault("`.ends` without `.subckt`", "remove it");
                    open = enclosing.pop().ok_or_else(stray)?;
                }
                Keyword::Param => outline.parameters(open.definition, guard, cursor)?,
                Keyword::ScriptParam => {
                    while let Some((name, formula)) = cursor.assignment()? {
                        outline.script_parameters.push((name.text, formula));
                    }
                }
                Keyword::Data => {
                    let name = cursor.expect_word("the table's name")?.text;
                    let mut lines = vec![cursor];
                    loop {
                        let unclosed =
                            || card.span.fault("`.data` is never closed", "add `.enddata`");
                        match stream.cursor(*cards.next().ok_or_else(unclosed)?) {
                            line if line.peek() == Some(".enddata") => break,
                            line => lines.push(line),
                        }
                    }
                    outline.tables.insert(name, lines);
                }
                Keyword::Func => outline.function(open.definition, guard, &mut cursor)?,
                Keyword::Model => outline.model(open.definition, guard, cursor)?,
                Keyword::Global => {
                    outline.globals.extend(std::iter::from_fn(|| cursor.word().map(|x| x.text)));
                }
                keyword @ (Keyword::If | Keyword::ElseIf | Keyword::Else | Keyword::EndIf) => {
                    open.conditional(definition, keyword, cursor)?;
                }
                Keyword::Control => loop {
                    let unclosed = || card.span.fault("`.control` is never closed", "add `.endc`");
                    let command = *cards.next().ok_or_else(unclosed)?;
                    if stream.cursor(command).peek() == Some(".endc") {
                        break;
                    }
                    outline.commands.push((guard.filter(|_| open.definition == 0), command));
                },
                Keyword::EndLib | Keyword::EndControl => {
                    return card.span.error("this card closes nothing", "remove it");
                }
                Keyword::Harmless => {}
                keyword => definition.directives.push((guard, keyword, cursor)),
            }
        }
        let definition = &outline.definitions[open.definition];
        if !enclosing.is_empty() {
            let cause = format!("subcircuit `{}` is never closed", definition.name);
            return definition.span.error(cause, "add `.ends`");
        }
        open.check_closed(definition)?;
        for &(name, formula) in outline.script_parameters.iter().rev() {
            if !outline.definitions[0].parameters.contains_key(name) {
                outline.definitions[0].declare(name, None, formula);
            }
        }
        Ok(outline)
    }

    /// Whether some definition has the model `name`, or bins of it.
    pub fn has_model(&self, name: &str) -> bool {
        self.definitions.iter().any(|x| x.models.contains_key(name) || x.bins.contains_key(name))
    }

    fn subcircuit(&mut self, parent: usize, guard: Guard, mut cursor: Cursor<'a>) -> Result<usize> {
        let name = cursor.expect_word("the subcircuit's name")?.text;
        let mut definition = Definition { name, span: cursor.span, parent, ..Default::default() };
        while let Some(pin) = cursor.positional() {
            definition.pins.entry(pin.text).or_insert(definition.pin_names.len());
            definition.pin_names.push(pin.text);
        }
        while let Some((name, formula)) = cursor.assignment()? {
            definition.declare(name.text, None, formula);
        }
        definition.defaults = definition.formulas.len();
        let index = self.definitions.len();
        self.definitions.push(definition);
        self.definitions[parent].subcircuits.entry(name).or_default().push((guard, index));
        Ok(index)
    }

    fn parameters(&mut self, owner: usize, guard: Guard, mut cursor: Cursor<'a>) -> Result<()> {
        loop {
            let mut ahead = cursor;
            if ahead.word().is_some() && ahead.take_mark(b'(') {
                self.function(owner, guard, &mut cursor)?;
            } else if let Some((name, formula)) = cursor.assignment()? {
                self.definitions[owner].declare(name.text, guard, formula);
            } else {
                return Ok(());
            }
        }
    }

    fn function(&mut self, owner: usize, guard: Guard, cursor: &mut Cursor<'a>) -> Result<()> {
        let name = cursor.expect_word("the function's name")?.text;
        if !cursor.take_mark(b'(') {
            return cursor.missing("the function's arguments in parentheses");
        }
        let mut arguments = Vec::new();
        while !cursor.take_mark(b')') {
            arguments.push(cursor.expect_word("an argument or `)`")?.text);
        }
        cursor.take_mark(b'=');
        let entry = (guard, self.functions.len());
        self.functions.push(Function { arguments, body: cursor.formula()? });
        self.definitions[owner].functions.entry(name).or_default().push(entry);
        Ok(())
    }

    fn model(&mut self, owner: usize, guard: Guard, mut cursor: Cursor<'a>) -> Result<()> {
        let name = cursor.expect_word("the model's name")?.text;
        let Some(kind) = cursor.positional() else {
            return cursor.missing("the model's type, such as `nmos`");
        };
        let (kind, base) = match kind.text.strip_prefix("ako:") {
            None => (kind.text, None),
            Some(text) => {
                let base = if text.is_empty() {
                    cursor.expect_word("a model")?
                } else {
                    Token { text, ..kind }
                };
                let known = || self.models.iter().rfind(|x| x.name == base.text).map(|x| x.kind);
                let Some(kind) = cursor.positional().map(|kind| kind.text).or_else(known) else {
                    return cursor.missing("the model's type, such as `nmos`");
                };
                (kind, Some(base))
            }
        };
        let (definition, entry) = (&mut self.definitions[owner], (guard, self.models.len()));
        self.models.push(Model { name, kind, parameters: cursor, base });
        definition.models.entry(name).or_default().push(entry);
        if let Some((base, bin)) = name.rsplit_once('.')
            && bin.bytes().all(|byte| byte.is_ascii_digit())
        {
            definition.bins.entry(base).or_default().push(entry);
        }
        Ok(())
    }
}

impl<'a> Definition<'a> {
    fn declare(&mut self, name: &'a str, guard: Guard, formula: Token<'a>) {
        self.parameters.entry(name).or_default().push((guard, self.formulas.len()));
        self.formulas.push(formula);
    }
}

impl Open {
    fn check_closed(&self, definition: &Definition) -> Result<()> {
        self.guards.last().map_or(Ok(()), |&guard| {
            definition.branches[guard as usize].span.error("`.if` is never closed", "add `.endif`")
        })
    }

    fn conditional<'a>(
        &mut self,
        definition: &mut Definition<'a>,
        keyword: Keyword,
        mut cursor: Cursor<'a>,
    ) -> Result<()> {
        let span = cursor.span;
        let previous = match keyword {
            Keyword::If if self.guards.len() == limits::NESTING => {
                return span.past_limit(limits::NESTING, "nested `.if` blocks");
            }
            Keyword::If => None,
            _ => Some(self.guards.pop().ok_or_else(|| span.fault("no `.if` is open", "add one"))?),
        };
        if keyword == Keyword::EndIf {
            return cursor.expect_end();
        }
        if previous.is_some_and(|index| definition.branches[index as usize].condition.is_none()) {
            return span.error("a branch follows `.else`", "make `.else` the last branch");
        }
        let condition = match keyword {
            Keyword::Else => cursor.expect_end().map(|()| None)?,
            _ => Some(cursor.rest().map_or_else(|| cursor.missing("a condition"), Ok)?),
        };
        let enclosing = self.guards.last().copied();
        self.guards.push(definition.branches.len() as u32);
        definition.branches.push(Branch { enclosing, previous, condition, span });
        Ok(())
    }
}
