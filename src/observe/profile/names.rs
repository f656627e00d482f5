//! Turns the machine's numbers into the source's terms: a site into an expression with its position,
//! and a retainer into the name of a variable.

use hashbrown::HashMap;
use index_vec::{IndexVec, define_index_type};
use skink_machine::{Definition, Holder, Machine, Site, Variable};

use super::census::{Census, CensusTaker, Group, RetainerKey};
use super::delays::Binding;
use super::functions::Functions;
use super::sharers::sharer;
use super::size::Size;
use super::{Share, Snapshot};
use crate::compile::{Local, Origin, Sources};
use crate::observe::chart::{plain, position};
use crate::syntax::{Kind, Name, Source, Span, free_names};

const EXCERPT_CHARS: usize = 48;
const OTHER: &str = "(other)";

define_index_type! { pub(super) struct ExpressionId = u32; }
define_index_type! { pub(super) struct PlaceId = u32; }
define_index_type! { pub(super) struct RetainerId = u32; }

/// An expression of the source that has made nodes, or waited on the stack.
pub(super) struct Expression {
    /// `None` for what the machine makes for itself.
    pub span: Option<Span>,
    /// Such as `` `a + 1` at 1:52 ``.
    pub quotation: String,
    pub place: PlaceId,
    /// What people see it as part of: itself, or the first pair of `a @ b @ c`.
    pub record: ExpressionId,
    /// Whether its cells have been seen to make a stream.
    pub is_stream: bool,
    /// Over the whole run.
    pub allocated: Size,
}

/// The expressions that start at one position. The reports call this a site.
#[derive(Default)]
pub(super) struct Place {
    /// `function:line:column`, with the file before the line if it is an imported one.
    pub name: String,
    /// The label of that function.
    pub function: String,
    /// That of the expression which allocated most, as is the text.
    pub span: Option<Span>,
    pub text: String,
    pub allocated: Size,
}

/// All that keeps data alive under one name.
#[derive(Default)]
pub(super) struct Retainer {
    pub name: String,
    /// A phrase, such as ``the definition `xs` ``.
    pub description: String,
    /// If it is a thunk's variable, the thunk's expression.
    pub thunk: Option<ExpressionId>,
    /// If it is a definition or a call's variable, which one.
    pub binding: Option<Binding>,
}

/// How a variable is spoken of.
struct VariableNames {
    name: String,
    /// The function that it belongs to.
    function: String,
    /// Such as `` `w` in `simulate` ``.
    phrase: String,
    /// Its lambda, or the value of its `let`.
    span: Span,
}

pub(super) struct Names<'n, 'a> {
    sources: &'n Sources<'a>,
    source: &'n Source,
    taker: &'n CensusTaker,
    functions: Functions<'a>,
    /// Where each definition's graph was made.
    definitions: &'n [Site],
    /// By the definition that they are in, and their name.
    variables: HashMap<(Option<Name>, Name), Variable>,
    expression_by_site: HashMap<Site, ExpressionId>,
    place_by_name: HashMap<String, PlaceId>,
    retainer_by_key: HashMap<RetainerKey, RetainerId>,
    /// With each name, the position of its variable.
    retainer_by_name: HashMap<String, (RetainerId, Option<Span>)>,
    pub expressions: IndexVec<ExpressionId, Expression>,
    pub places: IndexVec<PlaceId, Place>,
    pub retainers: IndexVec<RetainerId, Retainer>,
}

impl<'n, 'a> Names<'n, 'a> {
    pub fn new(
        machine: &Machine,
        sources: &'n Sources<'a>,
        source: &'n Source,
        taker: &'n CensusTaker,
        functions: Functions<'a>,
        definitions: &'n [Site],
    ) -> Self {
        let mut names = Self {
            sources,
            source,
            taker,
            functions,
            definitions,
            variables: sources
                .variables()
                .map(|(local, name, it)| ((it.owner, name), Variable(local.0)))
                .collect(),
            expression_by_site: HashMap::new(),
            place_by_name: HashMap::new(),
            retainer_by_key: HashMap::new(),
            retainer_by_name: HashMap::new(),
            expressions: IndexVec::new(),
            places: IndexVec::new(),
            retainers: IndexVec::new(),
        };
        let ledger = machine.heap.ledger().expect("a profile is run with a ledger");
        let sites = (0..).map(Site).zip(ledger.allocated_by_site());
        let mut sites: Vec<_> = sites.filter(|it| *it.1 > 0).collect();
        sites.sort_by_key(|&(_, nodes)| std::cmp::Reverse(nodes));
        for (site, &nodes) in sites {
            let mut size = Size::of_nodes(nodes);
            size.bytes += ledger.digit_bytes_by_site().get(site.0 as usize).unwrap_or(&0);
            let expression = names.expression(site);
            names.expressions[expression].allocated += size;
            names.places[names.expressions[expression].place].allocated += size;
        }
        names
    }

    pub fn snapshot(&mut self, step: u64, census: &Census) -> Snapshot {
        let path = census.path.as_ref().map(|path| self.shares(path));
        Snapshot { step, shares: self.shares(&census.groups), path }
    }

    fn shares(&mut self, groups: &[Group]) -> Vec<Share> {
        let share = |&Group { class, size }: &Group| Share {
            expression: self.expression(class.site),
            kind: class.kind,
            retainer: self.retainer(class.retainer),
            chain: class.chain.map(|site| self.expression(site)),
            size,
        };
        groups.iter().map(share).collect()
    }

    fn expression(&mut self, site: Site) -> ExpressionId {
        let site = self.taker.sites.whole(site);
        if let Some(&known) = self.expression_by_site.get(&site) {
            return known;
        }
        let place = self.describe(site);
        let is_data = |it: Origin| matches!(it.term.kind, Kind::Data(..));
        let quotation = match place.span {
            _ if self.sources.origin(site).is_some_and(is_data) => {
                format!("the data of {}", place.name)
            }
            Some(span) => format!("`{}` at {}", place.text, position(self.source, span)),
            None => "the machine".into(),
        };
        let span = place.span;
        let entry = self.place_by_name.entry(place.name.clone());
        let place = *entry.or_insert_with(|| self.places.push(place));
        let is_stream = self.taker.history.streams.contains(&site);
        let allocated = Size::default();
        let record = self.taker.sites.record(site).map(|first| self.expression(first));
        let id = self.expressions.next_idx();
        let record = record.unwrap_or(id);
        self.expressions.push(Expression { span, quotation, place, record, is_stream, allocated });
        self.expression_by_site.insert(site, id);
        id
    }

    fn describe(&self, site: Site) -> Place {
        let Some(origin) = self.sources.origin(site) else {
            return Place { name: OTHER.into(), function: OTHER.into(), ..Place::default() };
        };
        let span = origin.term.span;
        Place {
            name: match origin.term.kind {
                Kind::Data(data, _) => plain(&data.name),
                _ => format!("{}:{}", self.sources.owner_name(site), position(self.source, span)),
            },
            function: self.functions.label_at(self.sources, site).into(),
            span: Some(span),
            text: plain(&self.source.excerpt(span, EXCERPT_CHARS)),
            allocated: Size::default(),
        }
    }

    fn retainer(&mut self, key: RetainerKey) -> RetainerId {
        if let Some(&known) = self.retainer_by_key.get(&key) {
            return known;
        }
        let mut retainer = self.describe_retainer(key).unwrap_or_else(|| Retainer {
            name: OTHER.into(),
            description: "the rest of the program".into(),
            ..Retainer::default()
        });
        // Two variables of one function may have one name.
        let at = retainer.binding.and_then(|binding| binding.at);
        if let (Some(own), Some(&(_, other))) = (at, self.retainer_by_name.get(&retainer.name))
            && other != at
        {
            retainer.name = format!("{}:{}", retainer.name, position(self.source, own));
        }
        let entry = self.retainer_by_name.entry(retainer.name.clone());
        let id = entry.or_insert_with(|| (self.retainers.push(retainer), at)).0;
        self.retainer_by_key.insert(key, id);
        id
    }

    fn describe_retainer(&mut self, key: RetainerKey) -> Option<Retainer> {
        let retainer = |name: &str, description: &str| Retainer {
            name: name.into(),
            description: description.into(),
            ..Retainer::default()
        };
        Some(match key {
            RetainerKey::Definition(definition) => {
                let name = self.definition_label(definition)?;
                let binding =
                    self.sources.name_of(definition).map(|name| Binding { name, at: None });
                Retainer { binding, ..retainer(&name, &format!("the definition `{name}`")) }
            }
            RetainerKey::Variable(variable) => {
                let VariableNames { name, function, phrase, span } = self.variable(variable)?;
                let binding = self.sources.variable(Local(variable.0));
                let binding = binding.map(|(name, _)| Binding { name, at: Some(span) });
                Retainer { binding, ..retainer(&format!("{function}:{name}"), &phrase) }
            }
            RetainerKey::Holder(Holder::Waiting(site)) => {
                let (_, name, quotation) = self.labels(site)?;
                retainer(&name, &format!("the waiting {quotation}"))
            }
            // The very expression changes from step to step, and would scatter one band over many.
            RetainerKey::Holder(Holder::Running(_)) => retainer("(running)", "the running call"),
            RetainerKey::Holder(Holder::Host) => retainer("(result)", "the result"),
            RetainerKey::Closure(site, variable) => {
                let (span, name, quotation) = self.labels(site)?;
                let lambda = match self.taker.sites.is_lambda(site) {
                    true => format!("the lambda at {}", position(self.source, span)),
                    false => format!("the partial application {quotation}"),
                };
                match self.captured(site, variable).and_then(|it| self.variable(it)) {
                    Some(VariableNames { name: variable, phrase, .. }) => retainer(
                        &format!("{name}:{variable}"),
                        &format!("{phrase}, which {lambda} captures"),
                    ),
                    None => retainer(&format!("{name}:(closure)"), &lambda),
                }
            }
            RetainerKey::Thunk(site, variable)
                if let Some(sharer) = self.sharer(site, variable) =>
            {
                let retainer = self.describe_retainer(RetainerKey::Variable(sharer))?;
                Retainer { thunk: Some(self.expression(site)), ..retainer }
            }
            RetainerKey::Thunk(site, variable) => {
                let (_, name, quotation) = self.labels(site)?;
                let thunk = format!("the unevaluated {quotation}");
                let retainer = match self.captured(site, variable).and_then(|it| self.variable(it))
                {
                    Some(VariableNames { name: variable, phrase, .. }) => retainer(
                        &format!("{name}:{variable}"),
                        &format!("{phrase}, which {thunk} needs"),
                    ),
                    None => retainer(&format!("{name}:(thunk)"), &thunk),
                };
                Retainer { thunk: Some(self.expression(site)), ..retainer }
            }
            RetainerKey::Table(site) => {
                let function = self.functions.label_at(self.sources, site);
                retainer(&format!("{function}:(memo)"), &format!("the memo table of `{function}`"))
            }
            RetainerKey::Other => return None,
        })
    }

    /// A site's span, the name of its place, and its quotation.
    fn labels(&mut self, site: Site) -> Option<(Span, String, String)> {
        let index = self.expression(site);
        let Expression { span, quotation, place, .. } = &self.expressions[index];
        Some(((*span)?, self.places[*place].name.clone(), quotation.clone()))
    }

    /// A capture of a closure or a thunk. If the machine has no name for it, the source may leave
    /// only one choice.
    fn captured(&self, site: Site, variable: Variable) -> Option<Variable> {
        self.sources.variable(Local(variable.0)).map(|_| variable).or_else(|| {
            let Origin { term, owner } = self.sources.origin(self.taker.sites.whole(site))?;
            let mut free =
                free_names(term).into_iter().filter_map(|it| self.variables.get(&(owner, it)));
            free.next().filter(|_| free.next().is_none()).copied()
        })
    }

    /// The variable on whose behalf a thunk holds a list, if the thunk is only to walk it.
    fn sharer(&self, site: Site, capture: Variable) -> Option<Variable> {
        let (name, origin) = self.sources.variable(Local(self.captured(site, capture)?.0))?;
        let (owner, name) = sharer(&self.functions, self.functions.around(origin), name)?;
        self.variables.get(&(Some(owner), name)).copied()
    }

    fn definition_label(&self, definition: Definition) -> Option<String> {
        let owner = Some(self.sources.name_of(definition)?);
        let origin =
            self.definitions.get(definition.0 as usize).and_then(|&it| self.sources.origin(it));
        let function = origin.map(|it| self.functions.around(Origin { owner, ..it }));
        match function.filter(|&it| it != Functions::MAIN) {
            Some(function) => Some(self.functions.all[function].label.clone()),
            None => self.sources.definition_name(definition),
        }
    }

    fn variable(&self, variable: Variable) -> Option<VariableNames> {
        let (name, origin @ Origin { term, owner }) = self.sources.variable(Local(variable.0))?;
        let (name, at) = (self.sources.store.spelling(name), position(self.source, term.span));
        let (function, within) = match &self.functions.all[self.functions.around(origin)].label {
            label if owner.is_some() => (label.clone(), format!("in `{label}`")),
            _ if matches!(term.kind, Kind::Lambda(..)) => {
                (format!("main:{at}"), format!("in the lambda at {at}"))
            }
            _ => (format!("main:{at}"), format!("at {at}")),
        };
        Some(VariableNames {
            phrase: format!("`{name}` {within}"),
            function,
            name,
            span: term.span,
        })
    }
}
