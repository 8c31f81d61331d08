//! A weighted grammar of Rust text. In a rule, `@name` is a hole that another draw fills.
//!
//! `Num` stands for the number type, and `<Generics>` for its declaration, if it has one.

use crate::theme::Theme;

/// A weight, whether the rule applies here, and its text.
pub type Rule<'a> = (u32, bool, &'a str);

/// What `k` is.
#[derive(Clone, Copy, PartialEq)]
pub enum Index {
    /// There is none.
    Absent,
    Layer,
    Level,
    /// A helper's `Layer`, which may lie outside the column.
    Moved,
    /// A plain number, which stays this far from the ground and from the lid.
    Counted(i32, i32),
}

/// What a loop keeps to, so that the fast translations are drawn as often as the slow one.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// No layer depends on another, so eight can go at once.
    Independent,
    /// Arithmetic and branches on `k`, so columns can go side by side.
    Recurrence,
    Free,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Pack,
    Number,
    /// A number whose type Rust has yet to infer, so it has no methods.
    Untyped,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    pub is_mutable: bool,
    /// Whether it is declared outside the innermost loop over layers.
    pub is_carried: bool,
}

/// What the text may use at one place.
#[derive(Clone)]
pub struct Scope {
    pub index: Index,
    pub style: Style,
    pub variables: Vec<Variable>,
    /// The arguments that a variable shadows.
    pub hidden: Vec<String>,
    pub in_helper: bool,
    pub in_loop: bool,
    /// How much deeper blocks, and expressions, may nest.
    pub blocks: u32,
    pub terms: u32,
}

impl Scope {
    /// Whether a field's value is a pack.
    pub fn has_packs(&self) -> bool {
        matches!(self.index, Index::Layer | Index::Level | Index::Moved)
    }

    /// Whether `k` is surely one of the layers.
    pub fn in_cell(&self) -> bool {
        matches!(self.index, Index::Layer | Index::Counted(..))
    }

    /// Whether it may go beyond the arithmetic of a recurrence.
    pub fn is_rich(&self) -> bool {
        self.style != Style::Recurrence
    }

    pub fn sees(&self, argument: &str) -> bool {
        !self.hidden.iter().any(|it| it == argument)
    }

    /// The kind of a `@value`.
    pub fn kind(&self) -> Kind {
        if self.has_packs() { Kind::Pack } else { Kind::Number }
    }
}

pub struct Draw {
    pub random: fastrand::Rng,
    pub theme: Theme,
    pub scope: Scope,
    /// The functions and macros that the text has called for.
    pub items: Vec<String>,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        let scope = Scope {
            index: Index::Absent,
            style: Style::Free,
            variables: Vec::new(),
            hidden: Vec::new(),
            in_helper: false,
            in_loop: false,
            blocks: 2,
            terms: 2,
        };
        let random = fastrand::Rng::with_seed(seed);
        Self { random, theme: Theme::of(seed), scope, items: Vec::new() }
    }

    pub fn pick<V: Clone>(&mut self, choices: &[V]) -> V {
        self.random.choice(choices).unwrap().clone()
    }

    /// One of the rules that apply, with its holes filled.
    pub fn choose(&mut self, rules: &[Rule]) -> String {
        let tickets = rules.iter().filter(|it| it.1).flat_map(|it| vec![it.2; it.0 as usize]);
        let rule = self.pick(&Vec::from_iter(tickets));
        self.fill(rule)
    }

    pub fn fill(&mut self, rule: &str) -> String {
        let mut pieces = rule.split('@');
        let mut text = pieces.next().unwrap().to_string();
        for piece in pieces {
            let rest = piece.trim_start_matches(|c: char| c.is_lowercase() || c == '_');
            let hole = &piece[..piece.len() - rest.len()];
            let filling = self.expression(hole).or_else(|| self.statements(hole));
            text += &filling.unwrap_or_else(|| self.call(hole));
            text += rest;
        }
        text
    }

    /// Draws something, and then forgets its changes to the scope.
    pub fn nested(&mut self, draw: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.scope.clone();
        let text = draw(self);
        self.scope = outer;
        text
    }

    pub fn names(&self, test: impl Fn(&Variable) -> bool) -> Vec<String> {
        self.scope.variables.iter().filter(|it| test(it)).map(|it| it.name.clone()).collect()
    }

    /// Declares a variable. Names are few, so they often shadow each other, or an argument.
    pub fn declare(&mut self, kind: Kind, is_mutable: bool) -> String {
        let names: &[&str] = match self.theme {
            _ if self.scope.in_helper => &["a", "b", "e", "fetch_length"],
            // To confuse two of one kind gives a wrong number, where two kinds would stop the build.
            Theme::Hygiene if kind == Kind::Pack => &["b", "$b"],
            Theme::Hygiene => &["a", "$a"],
            _ => &["a", "b", "e", "value", "seat", "fetch_length", "h", "c"],
        };
        let name = self.pick(names);
        self.bind(name, kind, is_mutable);
        name.into()
    }

    pub fn bind(&mut self, name: &str, kind: Kind, is_mutable: bool) {
        self.scope.variables.retain(|it| it.name != name);
        let variable = Variable { name: name.into(), kind, is_mutable, is_carried: false };
        self.scope.variables.push(variable);
        self.scope.hidden.push(name.into());
    }
}
