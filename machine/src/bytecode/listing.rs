//! Instructions as `skink compile -O` lists them.

use std::fmt::{self, Display};

use super::instruction::Instruction::{self, *};
use super::instruction::{Register, Registers};
use crate::layout::{Definition, Header, Op, Procedure, Tag};

impl Op {
    /// How an operator of two integers is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Less => "<",
            Self::Greater => ">",
            Self::And => "&&",
            Self::Or => "||",
            _ => "=",
        }
    }
}

impl<const N: usize> Display for Registers<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.iter().map(|register| format!("r{register}")).collect();
        write!(formatter, "({})", names.join(", "))
    }
}

impl Instruction {
    /// One line of a listing. The two functions name procedures and definitions.
    pub fn describe(
        self,
        procedure_name: &dyn Fn(Procedure) -> String,
        definition_name: &dyn Fn(Definition) -> String,
    ) -> String {
        let attempt = |assignment: String, otherwise| match otherwise {
            0 => assignment,
            _ => format!("try {assignment} else goto {otherwise}"),
        };
        let kind = |tag: Tag| format!("{tag:?}").to_lowercase();
        let node = |header: Header, [left, right]: [Register; 2]| {
            let code = self.procedure().map(|it| format!(" {}", procedure_name(it)));
            format!("{}{}(r{left}, r{right})", kind(header.tag()), code.unwrap_or_default())
        };
        match self {
            Enter { .. } => "enter".into(),
            Move { to, from } => format!("r{to} = r{from}"),
            Constant { to, value } => format!("r{to} = {value:?}"),
            Global { to, definition } => format!("r{to} = {}", definition_name(definition)),
            Load { to, cell } => format!("r{to} = cell {cell}"),
            Unwind { to, rest, from } => format!("r{rest}, {to} = unwind r{from}"),
            Evaluate { register } => format!("evaluate r{register}"),
            Fields { to: [left, right], from } => format!("r{left}, r{right} = fields r{from}"),
            Unpack { to: [head, tail], pair, otherwise } => {
                attempt(format!("r{head}, r{tail} = unpack r{pair}"), otherwise)
            }
            Add { to, left, right, otherwise } => {
                attempt(format!("r{to} = r{left} + r{right}"), otherwise)
            }
            Subtract { to, left, right, otherwise } => {
                attempt(format!("r{to} = r{left} - r{right}"), otherwise)
            }
            Operate { op, to, left, right, otherwise } => {
                attempt(format!("r{to} = r{left} {} r{right}", op.symbol()), otherwise)
            }
            AddConstant { to, left, right, otherwise } => {
                attempt(format!("r{to} = r{left} + {right:?}"), otherwise)
            }
            OperateConstant { op, to, left, right, otherwise } => {
                attempt(format!("r{to} = r{left} {} {right:?}", op.symbol()), otherwise)
            }
            Jump { target } => format!("goto {target}"),
            Unless { op, left, right, target } => {
                format!("unless r{left} {} r{right} goto {target}", op.symbol())
            }
            UnlessConstant { op, left, right, target } => {
                format!("unless r{left} {} {right:?} goto {target}", op.symbol())
            }
            UnlessTrue { condition, target } => format!("unless r{condition} goto {target}"),
            UnlessNil { to: [head, tail], list, target } => {
                format!("unless nil r{list} goto {target} with r{head}, r{tail}")
            }
            UnlessTag { tag, register, target } => {
                format!("unless {} r{register} goto {target}", kind(tag))
            }
            UnlessArity { function, arity, target } => {
                format!("unless r{function} takes {arity} goto {target}")
            }
            Build { to, fields, header } => format!("r{to} = {}", node(header, fields)),
            Row { to, fields } => format!("r{to} = row{fields}"),
            Wind { variables, to, code, .. } => format!("r{to} = {code:?}{variables}"),
            Fill { node, fields: [left, right] } => format!("fields r{node} = r{left}, r{right}"),
            Call { arguments, to, procedure, .. } => {
                format!("r{to} = {}{arguments}", procedure_name(procedure))
            }
            TailCall { arguments, procedure } => {
                format!("return {}{arguments}", procedure_name(procedure))
            }
            Apply { arguments, to, function, .. } => {
                format!("r{to} = apply r{function}{arguments}")
            }
            TailApply { arguments, function, .. } => format!("return apply r{function}{arguments}"),
            Spill { from, .. } => format!("spill {from}"),
            Unspill { to, .. } => format!("{to} = spilled"),
            Recall { to, target, .. } => format!("r{to} = recall else goto {target}"),
            Memorize { result, .. } => format!("memorize r{result}"),
            SaveSites { to } => format!("r{to} = sites"),
            RestoreSites { from, skipped } => format!("sites = r{from} + {skipped}"),
            UnlessPartial { to: [function, last], from, target } => {
                format!("r{function}, r{last} = partial r{from} else goto {target}")
            }
            Derive { function, count, target } => {
                format!("derive r{function} for {count} else goto {target}")
            }
            Reduce { arguments, function } => format!("return reduce r{function}{arguments}"),
            Return { from } => format!("return evaluate r{from}"),
            ReturnValue { from } => format!("return r{from}"),
            ReturnConstant { value } => format!("return {value:?}"),
            ReturnNew { fields, header } => format!("return {}", node(header, fields)),
            Fail => "fail".into(),
            Count { calls, operations } => format!("count {calls}, {operations}"),
            CountCall => "count a call".into(),
        }
    }
}
