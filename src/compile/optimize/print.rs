//! The intermediate form as text, for `skink compile -O` and for the tests.

use hashbrown::HashMap;
use skink_machine::{Definition, Word};

use super::form::{Atom, Block, Call, End, Field, Function, Statement, Test, Value, Variable};
use crate::compile::sources::Sources;
use crate::syntax::descend;

/// Deeper blocks are indented no further, so that the text stays linear in the code.
const DEEPEST_INDENT: usize = 24;

pub(in crate::compile) fn print(
    definition: Definition,
    function: &Function,
    sources: &Sources,
    name: &dyn Fn(Definition) -> String,
) -> String {
    let (variables, stems, text) = Default::default();
    let mut printer = Printer { sources, name, variables, stems, text, depth: 0 };
    printer.function(&name(definition), function);
    printer.text
}

struct Printer<'p, 'a> {
    sources: &'p Sources<'a>,
    name: &'p dyn Fn(Definition) -> String,
    variables: HashMap<Variable, String>,
    /// How many variables have been named after each source variable.
    stems: HashMap<String, usize>,
    text: String,
    depth: usize,
}

impl Printer<'_, '_> {
    fn line(&mut self, line: &str) {
        self.text.extend(["  ".repeat(self.depth.min(DEEPEST_INDENT)).as_str(), line, "\n"]);
    }

    fn named(&mut self, variable: Variable, stem: Option<String>, unnamed: &str) -> String {
        let name = self.variables.entry(variable).or_insert_with(|| {
            let is_first_plain = stem.is_some();
            let stem = stem.unwrap_or_else(|| unnamed.into());
            let count = self.stems.entry(stem.clone()).and_modify(|it| *it += 1).or_insert(1);
            if *count == 1 && is_first_plain { stem } else { format!("{stem}.{count}") }
        });
        name.clone()
    }

    fn atom(&mut self, atom: Atom) -> String {
        match atom {
            Atom::Variable(it) => {
                self.named(it, it.source.and_then(|local| self.sources.local_name(local)), "t")
            }
            Atom::Constant(Word::UNIT) => "()".into(),
            Atom::Constant(word) => format!("{word:?}"),
            Atom::Global(definition) => (self.name)(definition),
        }
    }

    fn list(&mut self, atoms: impl IntoIterator<Item = impl Into<Atom>>) -> String {
        atoms.into_iter().map(|it| self.atom(it.into())).collect::<Vec<_>>().join(", ")
    }

    /// A `!` marks a parameter that is sure to be evaluated.
    fn parameters(&mut self, parameters: &[Variable]) -> String {
        let name = |&it: &Variable| {
            format!("{}{}", if it.is_value { "!" } else { "" }, self.atom(it.into()))
        };
        parameters.iter().map(name).collect::<Vec<_>>().join(", ")
    }

    fn call(&mut self, call: &Call) -> String {
        format!("{}({})", self.atom(call.function()), self.list(call.arguments().iter().copied()))
    }

    fn function(&mut self, name: &str, function: &Function) {
        let kind = match (function.is_thunk(), function.is_speculative) {
            (true, true) => "cheap thunk".into(),
            (true, false) => "thunk".into(),
            (false, _) => format!("function({})", self.parameters(&function.parameters)),
        };
        if function.is_ghost() {
            return self.line(&format!("{name} = {kind}, only to be printed"));
        }
        self.nested(&format!("{name} = {kind}"), &function.body);
    }

    fn nested(&mut self, heading: &str, block: &Block) {
        self.line(&format!("{heading}:"));
        self.depth += 1;
        descend(|| {
            block.statements.iter().for_each(|statement| self.statement(statement));
            self.end(&block.end);
        });
        self.depth -= 1;
    }

    fn statement(&mut self, statement: &Statement) {
        let line = match *statement {
            Statement::Let { variable, ref value, .. } => {
                format!("{} = {}", self.atom(variable.into()), self.value(value))
            }
            Statement::Unpack { fields, pair, .. } => {
                format!("{} = unpack {}", self.list(fields), self.atom(pair))
            }
            Statement::Functions { ref members, .. } => {
                for (variable, function) in members {
                    let name = self.atom((*variable).into());
                    self.function(&name, function);
                }
                return;
            }
            Statement::Join { label, ref parameters, ref body } => {
                let heading = format!(
                    "join {}({})",
                    self.named(label, None, "j"),
                    self.parameters(parameters)
                );
                return self.nested(&heading, body);
            }
        };
        self.line(&line);
    }

    fn value(&mut self, value: &Value) -> String {
        match *value {
            Value::Evaluate(operand) => format!("evaluate {}", self.atom(operand)),
            Value::Operate(op, operands) if !op.is_arithmetic() => {
                format!("{}({})", <&str>::from(op), self.list(operands))
            }
            Value::Operate(op, [left, right]) => {
                format!("{} {} {}", self.atom(left), op.symbol(), self.atom(right))
            }
            Value::Call(ref call) => self.call(call),
            Value::Undelay(delayed) => format!("undelay {}", self.atom(delayed)),
            Value::Pair(fields) => format!("pair({})", self.list(fields)),
            Value::Memo(ref all) => format!("memo({})", self.list(all.iter().copied())),
            Value::Delay(function) => format!("delay {}", self.atom(function)),
            Value::Select(Field::Head, pair) => format!("select head {}", self.atom(pair)),
            Value::Select(Field::Tail, pair) => format!("select tail {}", self.atom(pair)),
        }
    }

    fn end(&mut self, end: &End) {
        let line = match *end {
            End::Return(result, _) => format!("return {}", self.atom(result)),
            End::Call(ref call) => format!("return {}", self.call(call)),
            End::Jump(label, ref arguments) => format!(
                "jump {}({})",
                self.named(label, None, "j"),
                self.list(arguments.iter().copied())
            ),
            End::Fail(_) => "fail".into(),
            End::If(ref choice) => {
                let question = match choice.test {
                    Test::Truth => String::new(),
                    Test::Nil => " is nil".into(),
                    Test::Delayed => " is delayed".into(),
                    Test::Arity(arity) => format!(" takes {arity}"),
                };
                let heading = format!("if {}{question}", self.atom(choice.operand));
                self.nested(&heading, &choice.branches[0]);
                return self.nested("else", &choice.branches[1]);
            }
        };
        self.line(&line);
    }
}
