//! Random programs, as text.
//!
//! A program is made from a list of dice. Low dice, and none at all, choose the simplest forms, so
//! shrinking the list shrinks the program.

mod functions;
mod groups;
mod idioms;
mod lamp;
mod pure;

use std::fmt;
use std::ops::Range;

use proptest::prelude::*;

pub(super) use self::idioms::{idiomatic, idiomatic_lazy};
pub(super) use self::pure::pure_program;
use crate::syntax::Language::{self, Lat, Lp, Ombra, Robin, Ulc};

/// Few, so that they shadow each other. `x0` is also what a captured `x` is renamed to.
const NAMES: [&str; 4] = ["x", "y", "f", "x0"];
const SMALL: [&str; 7] = ["0", "1", "2", "3", "(-1)", "7", "(-12)"];
/// At the edges of the machine's small integers, and of 64 bits.
const LARGE: [&str; 10] = [
    "2147483647",
    "(-2147483648)",
    "4294967296",
    "2305843009213693951",
    "2305843009213693952",
    "(-2305843009213693952)",
    "(-2305843009213693953)",
    "9223372036854775807",
    "(-9223372036854775808)",
    "340282366920938463463374607431768211457",
];
const DEPTH: u32 = 5;

#[derive(Clone)]
pub(super) struct Sample {
    pub language: Language,
    pub source: String,
}

impl fmt::Debug for Sample {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "--lang {} -e '{}'", self.language.name(), self.source)
    }
}

/// Closed programs that have a simple type, even in `ulc`.
pub(super) fn well_typed() -> impl Strategy<Value = Sample> {
    prop_oneof![4 => programs(false), 1 => lamp::programs(false)]
}

/// Half are well typed. In the rest, some subterms have another type or are unbound.
pub(super) fn any_program() -> impl Strategy<Value = Sample> {
    prop_oneof![5 => well_typed(), 4 => programs(true), 1 => lamp::programs(true)]
}

/// A well-typed function, and an argument for it.
pub(super) fn function_and_argument() -> impl Strategy<Value = (Sample, String)> {
    makers(false).prop_map(|mut maker| {
        let (from, to) = (maker.some_type(1), maker.some_type(1));
        let argument = maker.term(&from, 2);
        (maker.program(&function(&from, &to)), argument)
    })
}

fn programs(slips: bool) -> impl Strategy<Value = Sample> {
    makers(slips).prop_map(|mut maker| {
        let result = maker.some_type(2);
        maker.program(&result)
    })
}

fn makers(slips: bool) -> impl Strategy<Value = Maker> {
    let language = prop::sample::select(&[Lp, Lp, Lp, Ulc, Ulc, Lat, Robin, Ombra][..]);
    (language, Dice::any(0..400), prop::bool::weighted(0.7)).prop_map(
        move |(language, dice, has_strict_binders)| Maker {
            language,
            has_strict_binders,
            slips,
            dice,
            scope: Vec::new(),
        },
    )
}

#[derive(Debug)]
struct Dice(std::vec::IntoIter<u8>);

impl Dice {
    fn any(count: Range<usize>) -> impl Strategy<Value = Self> {
        prop::collection::vec(any::<u8>(), count).prop_map(|dice| Self(dice.into_iter()))
    }

    fn roll(&mut self, sides: usize) -> usize {
        usize::from(self.0.next().unwrap_or(0)) * sides / 256
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.roll(choices.len())].clone()
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Type {
    Int,
    Bool,
    Tree,
    List(Box<Type>),
    Function(Box<Type>, Box<Type>),
}

fn function(from: &Type, to: &Type) -> Type {
    Type::Function(Box::new(from.clone()), Box::new(to.clone()))
}

fn list(element: &Type) -> Type {
    Type::List(Box::new(element.clone()))
}

#[derive(Debug)]
struct Maker {
    language: Language,
    slips: bool,
    has_strict_binders: bool,
    dice: Dice,
    /// Innermost last. A name with no type only hides others.
    scope: Vec<(&'static str, Option<Type>)>,
}

impl Maker {
    fn program(&mut self, wanted: &Type) -> Sample {
        let definitions = self.roll(4);
        let source = match definitions {
            0 => self.term(wanted, DEPTH),
            _ => self.definitions(definitions, wanted, DEPTH - 2),
        };
        Sample { language: self.language, source }
    }

    fn roll(&mut self, sides: usize) -> usize {
        self.dice.roll(sides)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.dice.pick(choices)
    }

    /// What `if` tests.
    fn condition_type(&self) -> Type {
        match self.language {
            Language::Lam | Language::Blc | Language::Lamp => {
                unreachable!("it has a maker of its own")
            }
            Lat | Robin => Type::Tree,
            Lp => Type::Int,
            Ombra | Ulc => Type::Bool,
        }
    }

    fn some_type(&mut self, depth: u32) -> Type {
        match (self.roll(if depth == 0 { 4 } else { 7 }), self.language) {
            (0..=2, Ulc) => Type::Int,
            (4, Lp | Ulc) => list(&self.some_type(depth - 1)),
            (5 | 6, _) => function(&self.some_type(depth - 1), &self.some_type(depth - 1)),
            _ => self.condition_type(),
        }
    }

    /// Every term comes in parentheses, unless it is one token.
    fn term(&mut self, wanted: &Type, depth: u32) -> String {
        if self.slips && self.roll(24) == 23 {
            let other = self.some_type(1);
            return if self.roll(4) == 3 { self.pick(&NAMES).into() } else { self.leaf(&other) };
        }
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(wanted) };
        match self.roll(23) {
            0 => self.leaf(wanted),
            1..=5 => self.construction(wanted, depth),
            6..=8 => {
                let (name, of) = (self.pick(&NAMES), self.some_type(2));
                let value = self.term(&of, depth);
                let binder = self.binder(name);
                format!("(let {binder} = {value} in {})", self.under(name, &of, wanted, depth))
            }
            9..=11 => {
                let from = self.some_type(1);
                let function = self.term(&function(&from, wanted), depth);
                format!("({function} {})", self.term(&from, depth))
            }
            12..=14 => self.call(wanted, depth).unwrap_or_else(|| self.construction(wanted, depth)),
            15 | 16 => {
                let condition = self.term(&self.condition_type(), depth);
                let branches = [self.term(wanted, depth), self.term(wanted, depth)];
                self.conditional(&condition, branches)
            }
            17 => self.definitions(1, wanted, depth.min(2)),
            _ if self.language == Ombra => {
                format!("(let i = λx. x in i i {})", self.term(wanted, depth))
            }
            18 => self.selection(wanted, depth),
            19 => self.split(wanted, depth),
            22 if self.language != Ulc => self.group(wanted, depth),
            // A `fix` of just any function often needs its own value, so it is rare.
            _ if self.roll(6) < 5 => self.recursion(wanted, depth),
            _ => self.any_fix(wanted, depth),
        }
    }

    /// The machine forces a strict binder that a computed function hands to `fix`, and the references
    /// do not. The manual states this limit. So a program with strict binders writes out the lambda.
    fn any_fix(&mut self, wanted: &Type, depth: u32) -> String {
        let tied = self.term(&function(wanted, wanted), depth);
        match self.has_strict_binders {
            true => format!("(fix {})", self.lambda("knot", &format!("({tied} knot)"))),
            false => format!("(fix {tied})"),
        }
    }

    /// A term in the scope of one more name.
    fn under(&mut self, name: &'static str, of: &Type, wanted: &Type, depth: u32) -> String {
        self.scope.push((name, Some(of.clone())));
        let term = self.term(wanted, depth);
        self.scope.pop();
        term
    }

    fn visible(&self) -> impl Iterator<Item = (&'static str, Type)> {
        NAMES.into_iter().chain(functions::NAMES).filter_map(|name| {
            let (_, of) = self.scope.iter().rfind(|(bound, _)| *bound == name)?;
            Some((name, of.clone()?))
        })
    }

    fn leaf(&mut self, wanted: &Type) -> String {
        let variables: Vec<_> = self.visible().filter(|(_, of)| of == wanted).collect();
        if !variables.is_empty() && self.roll(6) < 5 {
            return self.pick(&variables).0.into();
        }
        match wanted {
            Type::Int if self.roll(8) == 7 => self.pick(&LARGE).into(),
            Type::Int => self.pick(&SMALL).into(),
            Type::Bool => self.pick(&["true", "false"]).into(),
            Type::Tree => self.pick(&["nil", "(nil.nil)", "((nil.nil).(nil.nil))"]).into(),
            Type::List(_) if self.roll(2) == 0 => {
                if self.language == Lp { "Nil" } else { "nil" }.into()
            }
            Type::List(_) | Type::Function(..) => self.construction(wanted, 0),
        }
    }

    /// A term of the form that is proper to its type.
    fn construction(&mut self, wanted: &Type, depth: u32) -> String {
        match (wanted, self.language) {
            (Type::Function(from, to), _) => {
                let name = self.pick(&NAMES);
                let body = self.under(name, from, to, depth);
                let binder = self.binder(name);
                self.lambda(&binder, &body)
            }
            (Type::List(element), Lp) => {
                format!("({} @ {})", self.term(element, depth), self.term(wanted, depth))
            }
            (Type::List(element), _) => {
                format!("(cons {} {})", self.term(element, depth), self.term(wanted, depth))
            }
            (Type::Tree, _) => {
                format!("({}.{})", self.term(wanted, depth), self.term(wanted, depth))
            }
            (Type::Int, Ulc) => self.infix(&["+", "-", "*"], wanted, depth),
            (Type::Int, _) => match self.roll(8) {
                0..=3 => self.infix(&["+", "-", "*"], wanted, depth),
                4..=6 => self.infix(&["<", ">", "=", "&&", "||", "/", "%"], wanted, depth),
                _ => format!("(isnil {})", self.term(&list(wanted), depth)),
            },
            (Type::Bool, Ulc) => match self.roll(6) {
                0 => self.infix(&["<", ">"], &Type::Int, depth),
                1 => format!("(~{})", self.term(wanted, depth)),
                2 => format!("(isnil {})", self.term(&list(&Type::Int), depth)),
                _ => {
                    let of = self.some_type(2);
                    self.infix(&["="], &of, depth)
                }
            },
            (Type::Bool, _) => self.leaf(wanted),
        }
    }

    fn infix(&mut self, operators: &[&str], of: &Type, depth: u32) -> String {
        format!("({} {} {})", self.term(of, depth), self.pick(operators), self.term(of, depth))
    }

    /// A function in scope, applied to as many arguments as give the type.
    fn call(&mut self, wanted: &Type, depth: u32) -> Option<String> {
        let with_parameters = |(name, mut of)| {
            let mut parameters = Vec::new();
            while let Type::Function(from, to) = of {
                parameters.push(*from);
                of = *to;
                if of == *wanted {
                    return Some((name, parameters));
                }
            }
            None
        };
        let functions: Vec<_> = self.visible().filter_map(with_parameters).collect();
        let (name, parameters) = functions.get(self.roll(functions.len()))?;
        let arguments: Vec<_> = parameters.iter().map(|of| self.term(of, depth)).collect();
        Some(format!("({name} {})", arguments.join(" ")))
    }

    fn selection(&mut self, wanted: &Type, depth: u32) -> String {
        let [head, tail] = if self.language == Lp { ["!", "#"] } else { ["head ", "tail "] };
        match wanted {
            Type::Tree => format!("({} {})", self.pick(&["<", ">"]), self.term(wanted, depth)),
            _ if self.language.is_trees() => self.construction(wanted, depth),
            Type::List(_) if self.roll(2) == 0 => format!("({tail}{})", self.term(wanted, depth)),
            _ => format!("({head}{})", self.term(&list(wanted), depth)),
        }
    }

    /// A `let` whose variable is only taken apart.
    fn split(&mut self, wanted: &Type, depth: u32) -> String {
        let (element, whole, [head, tail]) = match self.language {
            Lp => (wanted.clone(), list(wanted), ["!", "#"]),
            Ulc => (wanted.clone(), list(wanted), ["head", "tail"]),
            _ => (Type::Tree, Type::Tree, ["<", ">"]),
        };
        let (pair, same) = (self.construction(&whole, depth), self.lambda("x", "x"));
        self.scope.push(("x", Some(element)));
        let body = self.under("y", &whole, wanted, depth);
        self.scope.pop();
        let function = self.lambda("x", &self.lambda("y", &body));
        format!("(let s = {pair} in {function} ({same} ({head} s)) ({same} ({tail} s)))")
    }

    /// A call of a recursive function that counts its argument down, and so ends.
    fn recursion(&mut self, wanted: &Type, depth: u32) -> String {
        let first = self.roll(NAMES.len());
        let [go, n, result] =
            [0, 1, self.roll(NAMES.len())].map(|i| NAMES[(first + i) % NAMES.len()]);
        let (counter, [done, next, start]) = self.countdown(n, depth);
        self.scope.extend([(go, None), (n, Some(counter))]);
        let base = self.term(wanted, depth);
        let step = self.under(result, wanted, wanted, depth);
        self.scope.truncate(self.scope.len() - 2);
        let body =
            self.conditional(&done, [base, format!("(let {result} = {go} {next} in {step})")]);
        let generator = self.lambda(go, &self.lambda(n, &body));
        match (self.roll(3), self.language) {
            (0, _) => format!("(fix {generator} {start})"),
            (1, _) => format!("(fix ({} {generator}) {start})", self.lambda("g", "g")),
            (_, Lp) => format!("((fun {go} with {n} = {body} in {go}) {start})"),
            _ => format!("((let rec {go} = {} in {go}) {start})", self.lambda(n, &body)),
        }
    }

    /// A counter's type; the test that `n` has run out, its next value, and a first one.
    fn countdown(&mut self, n: &str, depth: u32) -> (Type, [String; 3]) {
        if self.language.is_trees() {
            (Type::Tree, [n.to_owned(), format!("(> {n})"), self.term(&Type::Tree, depth)])
        } else {
            (Type::Int, [format!("({n} < 1)"), format!("({n} - 1)"), self.roll(5).to_string()])
        }
    }

    /// A name to bind, which now and then is strict.
    fn binder(&mut self, name: &str) -> String {
        if self.roll(8) == 7 && self.has_strict_binders {
            format!("!{name}")
        } else {
            name.to_owned()
        }
    }

    fn lambda(&self, name: &str, body: &str) -> String {
        format!("({}{name}. {body})", if self.language.is_trees() { "|" } else { "λ" })
    }

    fn conditional(&self, condition: &str, [first, second]: [String; 2]) -> String {
        match self.language {
            Ulc => format!("(if {condition} {first} {second})"),
            Robin => format!("(if {condition} then {second} else {first} end)"),
            _ => format!("(if {condition} then {first} else {second})"),
        }
    }
}
