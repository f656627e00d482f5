//! The typing rules of Hindley–Milner inference, one for each form of term.

use super::graph::{Graph, Shape, Type};
use super::system::System;
use crate::syntax::{
    Annotation, Binary, Binder, Cases, Group, Kind, Name, Scope, Side, Term, Unary, descend,
};

/// Types may take this many nodes, and this many more for each term of the program. Only
/// polymorphism can need more, and then the need soon grows exponentially.
const NODES: usize = 1 << 21;
const NODES_PER_TERM: usize = 16;

/// That a term, of one type, must have another.
pub(super) struct Demand<'a> {
    pub term: &'a Term<'a>,
    pub found: Type,
    pub expected: Type,
    /// The term whose rule makes the demand.
    pub by: &'a Term<'a>,
}

/// Why inference stopped before the end.
pub(super) enum Halt<'a> {
    Clash,
    /// The allowed unifications are done, and this one is next.
    Paused(Box<Demand<'a>>),
    TooLarge(&'a Term<'a>),
}

/// A recursive definition or an arm, whose parameters have their types, and whose body is not yet checked.
struct Header<'a> {
    parameters: Vec<(Name, Type)>,
    body: &'a Term<'a>,
    result: Type,
}

type Inferred<'a, T = Type> = Result<T, Halt<'a>>;

pub(super) struct Inference {
    pub graph: Graph,
    pub terms_seen: usize,
    pub unifications: usize,
    max_unifications: usize,
    system: &'static System,
    variables: Scope<Type>,
    /// A type variable in an annotation reaches over the lambda, the `let` value or the
    /// annotated term that first mentions it.
    type_variables: Scope<Type>,
}

impl Inference {
    pub fn new(system: &'static System, max_unifications: usize) -> Self {
        Self {
            graph: Graph::new(),
            terms_seen: 0,
            unifications: 0,
            max_unifications,
            system,
            variables: Scope::default(),
            type_variables: Scope::default(),
        }
    }

    pub fn max_nodes(&self) -> usize {
        NODES + NODES_PER_TERM * self.terms_seen
    }

    pub fn program<'a>(&mut self, term: &'a Term<'a>) -> Inferred<'a> {
        let outcome = self.infer(term);
        self.graph.flatten();
        outcome
    }

    /// Whatever the term's rule binds goes out of scope afterwards.
    fn infer<'a>(&mut self, term: &'a Term<'a>) -> Inferred<'a> {
        self.terms_seen += 1;
        let (variables, type_variables) = (self.variables.depth(), self.type_variables.depth());
        let found = descend(|| self.rule(term))?;
        self.variables.unwind(variables);
        self.type_variables.unwind(type_variables);
        Ok(found)
    }

    fn rule<'a>(&mut self, term: &'a Term<'a>) -> Inferred<'a> {
        match term.kind {
            Kind::Var(name) => self.instance(self.variables.get(name).copied(), term),
            Kind::Int(_) => Ok(Type::INT),
            Kind::Bool(_) => Ok(Type::BOOL),
            Kind::Unit => Ok(Type::UNIT),
            Kind::Tuple(left, right) => {
                let product = Shape::Product(self.infer(left)?, self.infer(right)?);
                Ok(self.graph.add(product))
            }
            Kind::Unary(Unary::Select(side), tuple) => {
                let fields = [self.fresh(), self.fresh()];
                let product = self.graph.add(Shape::Product(fields[0], fields[1]));
                self.require(tuple, product, term).map(|_| fields[side as usize])
            }
            Kind::Unary(Unary::Choose(side), content) => {
                let mut both = [self.fresh(); 2];
                both[side as usize] = self.infer(content)?;
                Ok(self.graph.add(Shape::Sum(both[0], both[1])))
            }
            Kind::Unary(Unary::Absurd, matched) => {
                self.require(matched, Type::VOID, term).map(|_| self.fresh())
            }
            Kind::Match(cases, matched, first, second) => {
                self.arms(cases, matched, [first, second], term)
            }
            // Any data but a tree has been written out as a term.
            Kind::Nil | Kind::Data(..) => Ok(self.data().1),
            Kind::Lambda(binder, body) => {
                let parameter = self.parameter(binder);
                let result = self.infer(body)?;
                Ok(self.graph.add(Shape::Function(parameter, result)))
            }
            Kind::Apply(function, argument) => self.application(function, argument, term),
            Kind::Let(binder, value, body) => {
                self.define(binder, value, term)?;
                self.infer(body)
            }
            Kind::Group(packed) => self.group(packed, term),
            Kind::Fix(function) => self.fix(function, term),
            Kind::If(condition, yes, no) => {
                self.require(condition, self.system.truth, term)?;
                let (first, second) =
                    if yes.span.start <= no.span.start { (yes, no) } else { (no, yes) };
                let result = self.infer(first)?;
                self.require(second, result, term)
            }
            Kind::Pair(left, right) => {
                let (element, whole) = self.data();
                self.require(left, element, term)?;
                self.require(right, whole, term)
            }
            Kind::Unary(Unary::Not, operand) => self.require(operand, self.system.truth, term),
            Kind::Unary(operator, operand) => {
                let (element, whole) = self.data();
                self.require(operand, whole, term)?;
                Ok(match operator {
                    Unary::Head => element,
                    Unary::Tail => whole,
                    _ => self.system.truth,
                })
            }
            Kind::Binary(operator, left, right) => {
                self.require(left, Type::INT, term)?;
                self.require(right, Type::INT, term)?;
                let is_test = matches!(operator, Binary::Less | Binary::Greater | Binary::Equal);
                Ok(if is_test { self.system.truth } else { Type::INT })
            }
            Kind::Annotated(inner, annotation) => {
                let declared = self.written(annotation);
                self.require(inner, declared, term)
            }
        }
    }

    /// Unbound names are reported before inference starts.
    fn instance<'a>(&mut self, scheme: Option<Type>, term: &'a Term<'a>) -> Inferred<'a> {
        if self.graph.size() > self.max_nodes() {
            return Err(Halt::TooLarge(term));
        }
        Ok(match scheme {
            Some(scheme) => self.graph.instantiate(scheme),
            None => self.fresh(),
        })
    }

    fn application<'a>(
        &mut self,
        function: &'a Term<'a>,
        argument: &'a Term<'a>,
        by: &'a Term<'a>,
    ) -> Inferred<'a> {
        let found = self.infer(function)?;
        let (parameter, result) = match self.graph.shape(found) {
            Shape::Function(parameter, result) => (parameter, result),
            _ => {
                let (parameter, result) = (self.fresh(), self.fresh());
                let expected = self.graph.add(Shape::Function(parameter, result));
                self.meet(Demand { term: function, found, expected, by })?;
                (parameter, result)
            }
        };
        self.require(argument, parameter, by)?;
        Ok(result)
    }

    #[inline(never)]
    fn arms<'a>(
        &mut self,
        cases: Cases,
        matched: &'a Term<'a>,
        arms: [&'a Term<'a>; 2],
        by: &'a Term<'a>,
    ) -> Inferred<'a> {
        let (a, b, result) = (self.fresh(), self.fresh(), self.fresh());
        let whole =
            self.graph.add(if cases == Cases::List { Shape::List(a) } else { Shape::Sum(a, b) });
        self.require(matched, whole, by)?;
        let mut sides = [Side::First, Side::Second];
        sides.sort_by_key(|&side| arms[side as usize].span.start);
        for side in sides {
            let fields =
                if (cases, side) == (Cases::Choice, Side::Second) { [b; 2] } else { [a, whole] };
            let (binders, body) = cases.open(side, arms[side as usize]);
            let parameters = binders.iter().map(|it| it.name).zip(fields).collect();
            self.body_under(Header { parameters, body, result }, by)?;
        }
        Ok(result)
    }

    fn define<'a>(
        &mut self,
        binder: Binder,
        value: &'a Term<'a>,
        by: &'a Term<'a>,
    ) -> Inferred<'a, ()> {
        let type_variables = self.type_variables.depth();
        self.graph.enter();
        let scheme = match binder.annotation.map(|annotation| self.written(annotation)) {
            Some(declared) => self.require(value, declared, by)?,
            None => self.infer(value)?,
        };
        self.graph.leave(&[scheme]);
        self.type_variables.unwind(type_variables);
        self.variables.bind(binder.name, scheme);
        Ok(())
    }

    fn fix<'a>(&mut self, function: &'a Term<'a>, by: &'a Term<'a>) -> Inferred<'a> {
        let Kind::Lambda(binder, body) = function.kind else {
            let result = self.fresh();
            let expected = self.graph.add(Shape::Function(result, result));
            self.require(function, expected, by)?;
            return Ok(result);
        };
        let whole = self.parameter(binder);
        let header = self.header(body, whole, by)?;
        self.body_under(header, by)?;
        Ok(whole)
    }

    /// Within a group each definition has one type. They are all generalised together, afterwards.
    #[inline(never)]
    fn group<'a>(&mut self, packed: &'a Term<'a>, by: &'a Term<'a>) -> Inferred<'a> {
        let Group { definitions, body } = Group::of(packed);
        let type_variables = self.type_variables.depth();
        self.graph.enter();
        let types: Vec<_> = definitions.iter().map(|&(binder, _)| self.parameter(binder)).collect();
        let headers = definitions
            .iter()
            .zip(&types)
            .map(|(&(_, value), &whole)| self.header(value, whole, by));
        for header in headers.collect::<Inferred<Vec<_>>>()? {
            self.body_under(header, by)?;
        }
        self.graph.leave(&types);
        self.type_variables.unwind(type_variables);
        self.infer(body)
    }

    /// Gives a recursive definition the type of a function of its parameters. Doing that before
    /// any body is checked puts the blame for a bad recursive call on the call.
    fn header<'a>(
        &mut self,
        value: &'a Term<'a>,
        whole: Type,
        by: &'a Term<'a>,
    ) -> Inferred<'a, Header<'a>> {
        let mut header = Header { parameters: Vec::new(), body: value, result: whole };
        while let Kind::Lambda(binder, inner) = header.body.kind {
            self.terms_seen += 1;
            let (parameter, result) = (self.declared(binder), self.fresh());
            let found = self.graph.add(Shape::Function(parameter, result));
            self.meet(Demand { term: header.body, found, expected: header.result, by })?;
            header.parameters.push((binder.name, parameter));
            (header.body, header.result) = (inner, result);
        }
        Ok(header)
    }

    fn body_under<'a>(&mut self, header: Header<'a>, by: &'a Term<'a>) -> Inferred<'a, ()> {
        let depth = self.variables.depth();
        for (name, parameter) in header.parameters {
            self.variables.bind(name, parameter);
        }
        self.require(header.body, header.result, by)?;
        self.variables.unwind(depth);
        Ok(())
    }

    /// Gives back `expected`.
    fn require<'a>(
        &mut self,
        term: &'a Term<'a>,
        expected: Type,
        by: &'a Term<'a>,
    ) -> Inferred<'a> {
        let found = self.infer(term)?;
        self.meet(Demand { term, found, expected, by })?;
        Ok(expected)
    }

    #[inline(never)]
    fn meet<'a>(&mut self, demand: Demand<'a>) -> Inferred<'a, ()> {
        if self.unifications == self.max_unifications {
            return Err(Halt::Paused(Box::new(demand)));
        }
        self.unifications += 1;
        if self.graph.unify(demand.found, demand.expected) { Ok(()) } else { Err(Halt::Clash) }
    }

    /// Brings a lambda's binder into scope.
    fn parameter(&mut self, binder: Binder) -> Type {
        let parameter = self.declared(binder);
        self.variables.bind(binder.name, parameter);
        parameter
    }

    fn declared(&mut self, binder: Binder) -> Type {
        match binder.annotation {
            Some(annotation) => self.written(annotation),
            None => self.fresh(),
        }
    }

    fn written(&mut self, annotation: &Annotation) -> Type {
        self.terms_seen += 1;
        let shape = match *annotation {
            Annotation::Tree => return Type::TREE,
            Annotation::Int => return Type::INT,
            Annotation::Bool => return Type::BOOL,
            Annotation::Unit => return Type::UNIT,
            Annotation::Void => return Type::VOID,
            Annotation::Product(a, b) => {
                descend(|| Shape::Product(self.written(a), self.written(b)))
            }
            Annotation::Sum(a, b) => descend(|| Shape::Sum(self.written(a), self.written(b))),
            Annotation::Variable(name) => {
                let variable =
                    self.type_variables.get(name).copied().unwrap_or_else(|| self.fresh());
                self.type_variables.bind(name, variable);
                return variable;
            }
            Annotation::List(element) => Shape::List(descend(|| self.written(element))),
            Annotation::Function(argument, result) => {
                descend(|| Shape::Function(self.written(argument), self.written(result)))
            }
        };
        self.graph.add(shape)
    }

    fn fresh(&mut self) -> Type {
        self.graph.add(Shape::Variable)
    }

    /// The type of a pair's left field, and the type of its right field and of the pair itself.
    fn data(&mut self) -> (Type, Type) {
        if self.system.has_trees {
            return (Type::TREE, Type::TREE);
        }
        let element = self.fresh();
        (element, self.graph.add(Shape::List(element)))
    }
}
