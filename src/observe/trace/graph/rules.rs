//! The machine's rules, as equations.

use skink_machine::{Machine, Op, Route, Signature, Word};

/// A route or a lambda of more variables is not spelt out.
const MOST_VARIABLES: usize = 8;

pub(super) struct Rule {
    pub equation: String,
    /// How many applications of the spine make the redex.
    pub arity: usize,
}

impl Rule {
    /// The rule of a spine's head, which is shown as `name`.
    pub fn of(machine: &Machine, head: Word, name: &str) -> Option<Self> {
        if let Some(lambda) = machine.heap.node(head)
            && let Some(Signature { arity, .. }) = machine.program.signature_of(&lambda)
        {
            let arguments = variables(arity).map_or("…".into(), |names| names.join(" "));
            return Some(Self {
                equation: format!("{name} {arguments} → body {arguments}"),
                arity,
            });
        }
        let atom = head.as_atom()?;
        let (arity, equation) = match machine.program.route_of(atom) {
            Some(route) => (route.arity(), routing(&route)),
            None if atom.op() == Op::Memo && is_hit(machine) => {
                (2, "k b → r, remembered for k: a hit".into())
            }
            None => (atom.op().arity(), primitive(atom.op()).into()),
        };
        Some(Self { equation: format!("{name} {equation}"), arity })
    }
}

fn is_hit(machine: &Machine) -> bool {
    let key = machine.thread().next_arguments().next().map(|list| machine.heap.key_of(list));
    key.is_some_and(|key| machine.heap.remembered(&key).is_some())
}

fn variables(count: usize) -> Option<Vec<String>> {
    match count {
        0..=3 => Some(["x", "y", "z"][..count].iter().map(|&name| name.into()).collect()),
        4..=MOST_VARIABLES => Some((1..=count).map(|index| format!("x{index}")).collect()),
        _ => None,
    }
}

fn routing(route: &Route) -> String {
    let head = if route.primed { "k " } else { "" };
    let Some(variables) = variables(route.width()) else {
        return format!("{head}f g x1 … x{} → {head}(f …) (g …)", route.width());
    };
    let (mut left, mut right) = (vec!["f"], vec!["g"]);
    for (direction, variable) in route.directions().zip(&variables) {
        left.extend(direction.left.then_some(variable.as_str()));
        right.extend(direction.right.then_some(variable.as_str()));
    }
    let operand = |side: &[&str]| match side {
        [alone] => (*alone).to_owned(),
        _ => format!("({})", side.join(" ")),
    };
    let left = if route.primed { operand(&left) } else { left.join(" ") };
    format!("{head}f g {} → {head}{left} {}", variables.join(" "), operand(&right))
}

/// The equation, after the primitive's name.
fn primitive(op: Op) -> &'static str {
    match op {
        Op::I | Op::Picked => "x → x",
        Op::K => "x y → x",
        Op::Y => "f → f r, where r is the redex itself",
        Op::Add => "a b → a + b",
        Op::Subtract => "a b → a - b",
        Op::Multiply => "a b → a * b",
        Op::Divide => "a b → a / b",
        Op::Remainder => "a b → a % b",
        Op::Less => "a b → a < b",
        Op::Greater => "a b → a > b",
        Op::Equal | Op::Alike | Op::Same | Op::SameField => "a b → a = b",
        Op::And => "a b → a && b",
        Op::Or => "a b → a || b",
        Op::Not => "b → ~b",
        Op::IsNil => "l → whether l is nil",
        Op::Head => "⟨a, b⟩ → a",
        Op::Tail => "⟨a, b⟩ → b",
        Op::If => "c t e → t when c holds, else e",
        Op::IfNil => "c t e → t when c is nil, else e",
        Op::Pair => "a b → ⟨a, b⟩",
        Op::StrictPair => "a b → ⟨a, b⟩, once a and b are values",
        Op::Strict => "f x → f x, once x is a value",
        Op::StrictApply => "f x → f x, once f and x are values",
        Op::Seq => "a b → b, once a is a value",
        Op::Watch => "a b → b, once a and b are values",
        Op::Tie => "f x → f x, once f is a value",
        Op::Memo => "k b → b, now remembered for k: a miss",
        Op::Box => "label p → a box of p, once p is a value",
        Op::Unbox => "label b → the pair in the box b, if it has that label",
        Op::Delay => "f → ⟨f⟩",
        Op::Force => "⟨f⟩ → f unit, and any other value → itself",
        Op::Unbound => "x fails",
        // Routes spell out their own rules, and constants have none.
        Op::Route | Op::PrimedRoute | Op::WideRoute => "",
        Op::Nil | Op::False | Op::True | Op::Unit | Op::Empty => "",
    }
}
