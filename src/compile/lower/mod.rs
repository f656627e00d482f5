//! Terms to core. This is where a strategy is decided, and the only place that knows of them.
//!
//! | | `strict` | `lazy` | `name` |
//! | --- | --- | --- | --- |
//! | `f a` | `strict-apply f a` | `f a` | `f (delay (λ_. a))` |
//! | `x` | `x` | `x` | `force x` |
//! | `a @ b` | `strict-pair a b` | `pair a b` | `pair (delay (λ_. a)) (delay (λ_. b))` |
//! | `!p` | `head p` | `head p` | `force (head p)` |
//!
//! A strict binder evaluates its value when it is bound: `λ!x. b` is `λx. seq x b`.
//!
//! What is already a value is neither forced nor delayed. A `let` or `fix` outside every lambda runs
//! at most once, so it becomes a *definition*: a node that its users point at.

mod algebraic;
mod chains;
mod memo;
mod recursion;
mod selections;
mod shared;
mod watch;

use dashu_int::IBig;
use hashbrown::HashSet;
use skink_machine::{Definition, Op, Site, Word};

pub(crate) use self::algebraic::label;
use self::selections::Accessors;
pub(super) use self::selections::Freedom;
use self::shared::{Shared, shared_lambdas};
use crate::compile::Arenas;
use crate::compile::core::{Expr, Form, Function, Local};
use crate::compile::sources::{Origin, Sources};
use crate::syntax::{
    Binary, Binder, Group, Kind, Language, Name, Passing, Rules, Scope, Term, Unary, descend,
};

/// What a name stands for.
#[derive(Clone, Copy)]
struct Variable<'a> {
    /// A constant, a local or a global.
    form: Form<'a>,
    /// `Value` when evaluating it can neither fail nor do any work.
    passing: Passing,
}

pub(super) struct Lowering<'a> {
    arenas: &'a Arenas<'a>,
    pub language: Language,
    rules: Rules,
    pub sources: Sources<'a>,
    /// Definitions not yet loaded, each after those that it can do nothing without.
    pub definitions: Vec<(Definition, &'a Expr<'a>)>,
    /// Whether a `fix` may hand any lambda an argument that is not yet a value.
    pub ties_any_lambda: bool,
    scope: Scope<Variable<'a>>,
    shared: Shared<'a>,
    accessors: Accessors<'a>,
    /// Among the lambdas of a memoised function: its table, and the parameters so far.
    memo_key: Option<Vec<Form<'a>>>,
    /// The names of the functions to watch.
    pub watched: Vec<String>,
    /// Among the lambdas of a watched function: its name, and the parameters so far.
    watched_call: Option<Vec<Form<'a>>>,
    /// Under `name`, the terms for a pattern's fields that are not yet lowered, by address.
    matched_fields: HashSet<usize>,
    last_local: u32,
    under_lambda: bool,
    owner: Option<Name>,
}

impl<'a> Lowering<'a> {
    pub fn new(arenas: &'a Arenas<'a>, language: Language, rules: Rules) -> Self {
        Self {
            arenas,
            language,
            rules,
            sources: Sources::new(&arenas.store),
            definitions: Vec::new(),
            ties_any_lambda: false,
            scope: Scope::default(),
            shared: Shared::new(),
            accessors: Accessors::default(),
            memo_key: None,
            watched: Vec::new(),
            watched_call: None,
            matched_fields: HashSet::new(),
            last_local: Local::FRESH.0,
            under_lambda: false,
            owner: None,
        }
    }

    /// Whether every argument and every field is a value, or at worst an indirection to one.
    pub fn passes_only_values(&self) -> bool {
        self.rules == Rules::uniform(Passing::Value) && !self.ties_any_lambda
    }

    /// Prepares to lower a whole program or definition.
    pub fn prepare(&mut self, term: &'a Term<'a>) {
        if self.language == Language::Blc {
            self.shared.extend(shared_lambdas(term));
        }
    }

    /// Binds a name from now on, as a top-level `let` would. Gives the expression that the `let`
    /// evaluates before its body, if there is one.
    pub fn define(&mut self, binder: Binder, value: &'a Term<'a>) -> Option<&'a Expr<'a>> {
        let is_strict = self.must_evaluate(value, self.passing_of(binder));
        let table = self.table(binder, value, &mut Vec::new());
        let (value, passing) = self.bound_value(binder, value, table);
        let form = self.top_level(Some(binder.name), value);
        self.scope.bind(binder.name, Variable { form, passing });
        is_strict.then(|| self.expr(form, value.site))
    }

    /// Binds a name to a new definition, whose value the caller supplies.
    pub fn declare(&mut self, name: Name) -> Definition {
        let definition = self.sources.new_definition(Some(name));
        self.scope.bind(name, Variable { form: Form::Global(definition), passing: Passing::Value });
        definition
    }

    /// The definition that a name stands for, if it is one.
    pub fn definition_of(&self, name: Name) -> Option<Definition> {
        match self.scope.get(name)?.form {
            Form::Global(definition) => Some(definition),
            _ => None,
        }
    }

    /// The names in scope, for [`Self::forget_since`].
    pub fn depth(&self) -> usize {
        self.scope.depth()
    }

    pub fn forget_since(&mut self, depth: usize) {
        self.scope.unwind(depth);
    }

    /// A term that is no link of a chain.
    fn form(&mut self, term: &'a Term<'a>, site: Site) -> Form<'a> {
        match term.kind {
            Kind::Group(packed) => self.group(&Group::of(packed), site),
            Kind::Int(value) => self.integer(value, site),
            Kind::Bool(value) => Form::Constant(if value { Word::TRUE } else { Word::FALSE }),
            Kind::Nil => Form::Constant(Word::NIL),
            Kind::Unit => Form::Constant(Word::EMPTY),
            Kind::Tuple(left, right) => self.tuple([left, right], site),
            Kind::Var(name) => match self.scope.get(name).copied() {
                Some(Variable { form, passing: Passing::Name }) => self.force(form, site),
                Some(variable) => variable.form,
                None => {
                    self.sources.unbound.insert(name);
                    Form::Unbound
                }
            },
            Kind::Lambda(..) => match self.shared.get(&term.address()) {
                Some(&Some(form)) => form,
                Some(None) => self.shared_lambda(term, site),
                None => self.lambda(term),
            },
            Kind::Fix(function) => self.fix(term, function.bare(), site),
            Kind::Unary(operator, operand) => self.unary(operator, operand, site),
            _ => unreachable!("`lower` takes the links, and strips annotations"),
        }
    }

    /// Evaluates a definition, and then the body of the `let` or group that it is from.
    fn force_definition(&self, first: &'a Expr<'a>, body: &'a Expr<'a>) -> &'a Expr<'a> {
        self.expr(Form::Binary(Op::Seq, first, body), first.site)
    }

    fn integer(&mut self, value: &'a IBig, site: Site) -> Form<'a> {
        match i64::try_from(value).ok().and_then(Word::small) {
            Some(small) => Form::Constant(small),
            None => self.top_level(None, self.expr(Form::Big(value), site)),
        }
    }

    fn unary(&mut self, operator: Unary, operand: &'a Term<'a>, site: Site) -> Form<'a> {
        let op = match operator {
            Unary::Head => Op::Head,
            Unary::Tail => Op::Tail,
            Unary::IsNil => Op::IsNil,
            Unary::Not => Op::Not,
            Unary::Select(side) => return self.select(side, operand, site),
            Unary::Choose(side) => return self.choice(side, operand, site),
            Unary::Absurd => return self.absurd(operand, site),
            Unary::AsCell => return self.unbox(label::CHOICE, operand, site),
        };
        let form = Form::Unary(op, self.lower(operand));
        let is_delayed = matches!(op, Op::Head | Op::Tail) && self.rules.fields == Passing::Name;
        if is_delayed { self.force(form, site) } else { form }
    }

    fn binary(&self, operator: Binary) -> Op {
        match operator {
            Binary::Add => Op::Add,
            Binary::Subtract => Op::Subtract,
            Binary::Multiply => Op::Multiply,
            Binary::Divide => Op::Divide,
            Binary::Remainder => Op::Remainder,
            Binary::Less => Op::Less,
            Binary::Greater => Op::Greater,
            Binary::And => Op::And,
            Binary::Or => Op::Or,
            Binary::Equal if !self.language.compares_terms() => Op::Equal,
            Binary::Equal if self.rules.quotes_fields() => Op::Alike,
            Binary::Equal => Op::Same,
        }
    }

    /// An argument, a `let`'s value or a field.
    fn pass(&mut self, term: &'a Term<'a>, passing: Passing) -> &'a Expr<'a> {
        let term = term.bare();
        if passing != Passing::Name || self.is_value(term) {
            return self.lower(term);
        }
        let site = self.site(term);
        let form = match term.kind {
            Kind::Var(name) => self.scope.get(name).filter(|it| it.passing == Passing::Name),
            _ => None,
        };
        let form = form.map(|variable| variable.form);
        let form = form.unwrap_or_else(|| self.delay(site, |this| this.lower(term)));
        self.expr(form, site)
    }

    fn is_value(&self, term: &'a Term<'a>) -> bool {
        match term.bare().kind {
            Kind::Int(_) | Kind::Bool(_) | Kind::Nil | Kind::Unit => true,
            Kind::Var(name) => self.scope.get(name).is_some_and(|it| it.passing == Passing::Value),
            _ => is_function(term),
        }
    }

    fn force(&self, delayed: Form<'a>, site: Site) -> Form<'a> {
        Form::Unary(Op::Force, self.expr(delayed, site))
    }

    /// `site` is the term that the delayed expression reads back as.
    fn delay(&mut self, site: Site, body: impl FnOnce(&mut Self) -> &'a Expr<'a>) -> Form<'a> {
        self.sources.by_name.push(site);
        let first = self.new_local();
        let was_under_lambda = std::mem::replace(&mut self.under_lambda, true);
        let function = Function { first, arity: 1, is_delay: true, body: body(self) };
        self.under_lambda = was_under_lambda;
        Form::Unary(Op::Delay, self.expr(Form::Function(function), site))
    }

    fn lambda(&mut self, mut term: &'a Term<'a>) -> Form<'a> {
        let passing = match self.rules.arguments {
            Passing::Value if self.ties_any_lambda => Passing::Need,
            passing => passing,
        };
        let (depth, first) = (self.scope.depth(), Local(self.last_local + 1));
        let (whole, mut strict) = (term, None);
        while let (Kind::Lambda(binder, body), None) = (term.kind, strict) {
            let form = Form::Local(self.new_variable(binder.name, whole));
            self.scope.bind(binder.name, Variable { form, passing });
            self.memo_key.iter_mut().chain(&mut self.watched_call).for_each(|it| it.push(form));
            if binder.is_strict && self.rules.arguments != Passing::Value {
                strict = Some(binder.name);
            }
            term = body.bare();
        }
        let arity = self.last_local + 1 - first.0;
        let was_under_lambda = std::mem::replace(&mut self.under_lambda, true);
        let body = match strict {
            Some(name) => {
                let site = self.site(whole);
                self.evaluate_first(&[(name, site)], term)
            }
            None => self.watched_body(term),
        };
        self.under_lambda = was_under_lambda;
        self.scope.unwind(depth);
        Form::Function(Function { first, arity, is_delay: false, body })
    }

    fn shared_lambda(&mut self, term: &'a Term<'a>, site: Site) -> Form<'a> {
        let function = self.lambda(term);
        let form = self.top_level(None, self.expr(function, site));
        self.shared.insert(term.address(), Some(form));
        form
    }

    /// A body that runs once some variables in scope have been evaluated, and sees their values.
    fn evaluate_first(&mut self, names: &[(Name, Site)], body: &'a Term<'a>) -> &'a Expr<'a> {
        let Some((&(name, site), rest)) = names.split_first() else {
            return self.watched_body(body);
        };
        let Variable { form, passing } = *self.scope.get(name).expect("the name is in scope");
        let local = (passing == Passing::Name).then(|| self.new_variable(name, body));
        let evaluated = local.map_or(form, Form::Local);
        self.scope.bind(name, Variable { form: evaluated, passing: Passing::Value });
        let parameters = self.memo_key.iter_mut().chain(&mut self.watched_call);
        parameters.filter_map(|it| it.last_mut()).for_each(|last| *last = evaluated);
        let body = descend(|| self.evaluate_first(rest, body));
        let form = match local {
            Some(local) => {
                let value = self.expr(self.force(form, site), site);
                Form::Let { local, is_strict: true, value, body }
            }
            None => Form::Binary(Op::Seq, self.expr(form, site), body),
        };
        self.expr(form, site)
    }

    /// Whether an argument or a `let`'s value needs evaluating before the body runs.
    fn must_evaluate(&self, term: &'a Term<'a>, passing: Passing) -> bool {
        passing == Passing::Value && !self.is_value(term)
            || self.matched_fields.contains(&term.address())
    }

    fn passing_of(&self, binder: Binder) -> Passing {
        if binder.is_strict { Passing::Value } else { self.rules.arguments }
    }

    /// The value of a `let`, and how its variable then holds it.
    fn bound_value(
        &mut self,
        binder: Binder,
        value: &'a Term<'a>,
        table: Option<Form<'a>>,
    ) -> (&'a Expr<'a>, Passing) {
        if let Some(field) = self.matched_field(value) {
            return (field, Passing::Name);
        }
        self.memo_key = table.map(|table| vec![table]);
        let passing = if self.is_value(value) { Passing::Value } else { self.passing_of(binder) };
        (self.within(binder.name, value, |this| this.pass(value, passing)), passing)
    }

    /// Lowers the value of a name. If it is a function or a definition, that name owns its sites.
    fn within<T>(
        &mut self,
        name: Name,
        value: &'a Term<'a>,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.owner;
        if !self.under_lambda || is_function(value) {
            self.owner = Some(name);
        }
        self.name_function(name, value);
        let lowered = lower(self);
        self.owner = outer;
        lowered
    }

    /// The form that refers to an expression outside every lambda.
    fn top_level(&mut self, name: Option<Name>, value: &'a Expr<'a>) -> Form<'a> {
        if let Form::Constant(_) | Form::Global(_) = value.form {
            return value.form;
        }
        let definition = self.sources.new_definition(name);
        self.definitions.push((definition, value));
        Form::Global(definition)
    }

    fn new_local(&mut self) -> Local {
        self.last_local += 1;
        Local(self.last_local)
    }

    /// A local that a profile can name.
    fn new_variable(&mut self, name: Name, term: &'a Term<'a>) -> Local {
        let local = self.new_local();
        self.sources.variables.push((local, name, Origin { term, owner: self.owner }));
        local
    }

    pub fn site(&mut self, term: &'a Term<'a>) -> Site {
        self.sources.sites.push(Origin { term, owner: self.owner });
        Site(self.sources.sites.len() as u32)
    }

    pub fn expr(&self, form: Form<'a>, site: Site) -> &'a Expr<'a> {
        self.arenas.core.alloc(Expr { form, site })
    }
}

/// Whether a term is a lambda, or a `fix` of one.
fn is_function<'a>(term: &'a Term<'a>) -> bool {
    let is_lambda = |term: &'a Term<'a>| matches!(term.bare().kind, Kind::Lambda(..));
    match term.bare().kind {
        Kind::Fix(function) => matches!(function.bare().kind, Kind::Lambda(_, it) if is_lambda(it)),
        _ => is_lambda(term),
    }
}
