//! Random programs of `lamp`, whose types and forms the other languages lack.

use proptest::prelude::*;

use super::{Dice, LARGE, NAMES, SMALL, Sample};
use crate::syntax::Language;

#[derive(Clone, Debug, PartialEq)]
enum Type {
    Int,
    Bool,
    Unit,
    List(Box<Type>),
    Product(Box<[Type; 2]>),
    Sum(Box<[Type; 2]>),
    Function(Box<[Type; 2]>),
}

/// With `slips`, some subterms have another type than they should.
pub(super) fn programs(slips: bool) -> impl Strategy<Value = Sample> {
    Dice::any(0..400).prop_map(move |dice| {
        let mut maker = Maker { dice, slips, scope: Vec::new() };
        let result = maker.some_type(2);
        Sample { language: Language::Lamp, source: maker.term(&result, 5) }
    })
}

struct Maker {
    dice: Dice,
    slips: bool,
    scope: Vec<(&'static str, Type)>,
}

impl Maker {
    fn some_type(&mut self, depth: u32) -> Type {
        let choice = self.dice.roll(if depth == 0 { 4 } else { 9 });
        let mut part = || self.some_type(depth - 1);
        match choice {
            0 | 1 => Type::Int,
            2 => Type::Bool,
            3 => Type::Unit,
            4 => Type::List(part().into()),
            5 | 6 => Type::Product([part(), part()].into()),
            7 => Type::Sum([part(), part()].into()),
            _ => Type::Function([part(), part()].into()),
        }
    }

    /// Every term comes in parentheses, unless it is one token.
    fn term(&mut self, wanted: &Type, depth: u32) -> String {
        let (other, another) = (self.some_type(1), self.some_type(0));
        if self.slips && self.dice.roll(24) == 23 {
            return self.leaf(&other);
        }
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(wanted) };
        let (x, y) = (self.dice.pick(&NAMES), self.dice.pick(&NAMES));
        let list = Type::List(other.clone().into());
        match self.dice.roll(14) {
            0 => self.leaf(wanted),
            1..=3 => self.construction(wanted, depth),
            4 | 5 => {
                let (mark, value) = (self.dice.pick(&["", "", "!"]), self.term(&other, depth));
                format!(
                    "(let {mark}{x} = {value} in {})",
                    self.under(&[(x, &other)], wanted, depth)
                )
            }
            6 => {
                let function =
                    self.term(&Type::Function([other.clone(), wanted.clone()].into()), depth);
                format!("({function} {})", self.term(&other, depth))
            }
            7 => {
                let [test, yes, no] = [&Type::Bool, wanted, wanted].map(|it| self.term(it, depth));
                format!("(if {test} then {yes} else {no})")
            }
            8 | 9 => {
                let (side, mut fields) = (self.dice.roll(2), [other.clone(), other]);
                fields[side] = wanted.clone();
                format!("({}.{})", self.term(&Type::Product(fields.into()), depth), side + 1)
            }
            10 => {
                let [matched, nil] = [&list, wanted].map(|it| self.term(it, depth));
                let cons = self.under(&[(x, &other), (y, &list)], wanted, depth);
                format!("(match {matched} with {x} :: {y} -> {cons} | Nil -> {nil} end)")
            }
            11 | 12 => {
                let matched = self.term(&Type::Sum([other.clone(), another.clone()].into()), depth);
                let [first, second] =
                    [(x, &other), (y, &another)].map(|it| self.under(&[it], wanted, depth));
                format!("(match {matched} with | $1 {x} -> {first} | $2 {y} -> {second} end)")
            }
            _ => {
                let [matched, nil] = [&list, wanted].map(|it| self.term(it, depth));
                let cons = self.under(&[(x, &other), (y, wanted)], wanted, depth);
                format!(
                    "(fun rec go with l = match l with Nil -> {nil} \
                     | {x} :: rest -> let {y} = go rest in {cons} end in go {matched})"
                )
            }
        }
    }

    fn under(&mut self, names: &[(&'static str, &Type)], wanted: &Type, depth: u32) -> String {
        self.scope.extend(names.iter().map(|&(name, of)| (name, of.clone())));
        let term = self.term(wanted, depth);
        self.scope.truncate(self.scope.len() - names.len());
        term
    }

    fn leaf(&mut self, wanted: &Type) -> String {
        let fits = |name: &&str| {
            self.scope.iter().rfind(|it| it.0 == *name).is_some_and(|it| it.1 == *wanted)
        };
        let variables: Vec<_> = NAMES.into_iter().filter(fits).collect();
        match wanted {
            _ if !variables.is_empty() && self.dice.roll(6) < 5 => {
                self.dice.pick(&variables).into()
            }
            Type::Int if self.dice.roll(8) == 7 => self.dice.pick(&LARGE).into(),
            Type::Int => self.dice.pick(&SMALL).into(),
            Type::Bool => self.dice.pick(&["true", "false"]).into(),
            Type::List(_) if self.dice.roll(2) == 0 => "Nil".into(),
            _ => self.construction(wanted, 0),
        }
    }

    /// A term of the form that is proper to its type.
    fn construction(&mut self, wanted: &Type, depth: u32) -> String {
        let mut infix = |left, signs: &[&str], right| {
            format!(
                "({} {} {})",
                self.term(left, depth),
                self.dice.pick(signs),
                self.term(right, depth)
            )
        };
        match wanted {
            Type::Unit => "()".into(),
            Type::Int => infix(wanted, &["+", "-", "*", "/", "%"], wanted),
            Type::Bool => infix(&Type::Int, &["<", ">", "="], &Type::Int),
            Type::List(element) => infix(element, &["::"], wanted),
            Type::Product(fields) => infix(&fields[0], &[","], &fields[1]),
            Type::Sum(alternatives) => {
                let side = self.dice.roll(2);
                format!("(${} {})", side + 1, self.term(&alternatives[side], depth))
            }
            Type::Function(sides) => {
                let name = self.dice.pick(&NAMES);
                format!("(lambda {name}. {})", self.under(&[(name, &sides[0])], &sides[1], depth))
            }
        }
    }
}
