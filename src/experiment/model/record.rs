//! A table of fields that builds a `T`: how it is defined, read from the file, and evaluated.

use std::fmt;

use smallvec::SmallVec;

use super::{Context, Domain, kinds};
use crate::experiment::columns::Dependence;
use crate::experiment::diagnostics::{Diagnostic, Span, quoted_list};
use crate::experiment::expression::Expression;
use crate::experiment::reader::{Table, read_all};
use crate::experiment::syntax::{Node, Value};
use crate::queueing::{Distribution, MmdpState, ModelError};

/// One kind of source, distribution or other table. The reader, the resolver, the description in
/// words and the JSON Schema all work from this.
#[derive(Debug)]
pub(in crate::experiment) struct Kind<T> {
    pub name: &'static str,
    /// A noun phrase.
    pub about: &'static str,
    pub fields: &'static [Field],
    /// The fields that are needed: exactly one of these sets. A field in none of them is optional.
    pub forms: &'static [&'static [&'static str]],
    pub build: fn(&Values<'_>) -> Result<T, Fault>,
}

#[derive(Debug)]
pub(in crate::experiment) struct Field {
    pub name: &'static str,
    pub shape: Shape,
    pub about: &'static str,
    /// A list that must be as long as this one.
    pub as_long_as: Option<&'static str>,
}

impl Field {
    pub const fn new(name: &'static str, shape: Shape, about: &'static str) -> Self {
        Self {
            name,
            shape,
            about,
            as_long_as: None,
        }
    }

    pub const fn as_long_as(self, other: &'static str) -> Self {
        Self {
            as_long_as: Some(other),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::experiment) enum Shape {
    Number(Domain),
    List(&'static Shape),
    /// A square matrix of probabilities.
    Matrix,
    Distribution,
    MmdpState,
    /// Not a number, and so left to the caller. This gives its JSON Schema.
    Word(fn() -> serde_json::Value),
}

impl Shape {
    pub const PROBABILITY: Self = Self::Number(Domain::Probability);
    pub const PROBABILITIES: Self = Self::List(&Self::PROBABILITY);
    pub const MEAN: Self = Self::Number(Domain::AtLeastOne);
    pub const COUNT: Self = Self::Number(Domain::COUNT);
}

#[derive(Debug)]
enum Template {
    Number(Expression, Domain),
    List(Vec<Template>),
    Distribution(Box<Record<Distribution>>),
    MmdpState(Box<Record<MmdpState>>),
}

#[derive(Debug)]
struct Given {
    name: &'static str,
    span: Span,
    dependence: Dependence,
    template: Template,
}

#[derive(Debug)]
pub(in crate::experiment) struct Record<T: 'static> {
    pub kind: &'static Kind<T>,
    given: Vec<Given>,
}

/// Why a record has no value at some point.
#[derive(Clone, Debug)]
pub(in crate::experiment) struct Fault {
    field: &'static str,
    message: String,
}

impl From<ModelError> for Fault {
    fn from(error: ModelError) -> Self {
        Self {
            field: error.field(),
            message: error.to_string(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// Opens a table whose `kind` picks one of `kinds`, all of which take the `shared` fields too.
pub(in crate::experiment) fn open_by_kind<'n, T>(
    node: &'n Node,
    place: &str,
    (kinds, shared): (&'static [Kind<T>], &'static [Field]),
    context: &mut Context<'_>,
) -> Option<(&'static Kind<T>, Table<'n>)> {
    node.entries(&format!("a table for {place}"), context.diagnostics)?;
    let choices: Vec<_> = kinds.iter().map(|kind| (kind.name, kind)).collect();
    let kind = node
        .get("kind")
        .and_then(|word| word.keyword("kind", &choices, context.diagnostics));
    // Without a kind, a key that no kind takes is still a mistake.
    let possible = kind.map_or(kinds, std::slice::from_ref);
    let mut names = vec!["kind"];
    for field in possible.iter().flat_map(|kind| kind.fields).chain(shared) {
        if !names.contains(&field.name) {
            names.push(field.name);
        }
    }
    let table = Table::with_names(node, place, &names, context.diagnostics)?;
    if !table.mentions("kind") {
        let all: Vec<&str> = kinds.iter().map(|kind| kind.name).collect();
        let error = Diagnostic::new(&node.span, format!("{place} is missing `kind`"));
        context
            .diagnostics
            .error(error.help(format!("expected {}", quoted_list(&all, "or"))));
    }
    Some((kind?, table))
}

impl<T> Kind<T> {
    /// Opens a table that can only be of this kind.
    pub fn open<'n>(
        &self,
        node: &'n Node,
        place: &str,
        context: &mut Context<'_>,
    ) -> Option<Table<'n>> {
        let names: Vec<&str> = self.fields.iter().map(|field| field.name).collect();
        Table::with_names(node, place, &names, context.diagnostics)
    }

    /// Whether the table has the fields of exactly one form.
    fn check_form(&self, table: &Table<'_>, context: &mut Context<'_>) -> bool {
        let mut written: Vec<&str> = self.forms.concat();
        written.retain(|name| table.get(name).is_some());
        let fitting: Vec<_> = self
            .forms
            .iter()
            .filter(|form| written.iter().all(|name| form.contains(name)))
            .collect();
        let mentioned = |form: &&&[&str]| form.iter().all(|name| table.mentions(name));
        if let Some(form) = fitting
            .iter()
            .copied()
            .find(mentioned)
            .or(fitting.first().copied().filter(|_| fitting.len() == 1))
        {
            return read_all(*form, |name| table.require(name, context.diagnostics)).is_some();
        }
        let forms: Vec<String> = self
            .forms
            .iter()
            .map(|form| quoted_list(form, "and"))
            .collect();
        let (verb, end) = if fitting.is_empty() {
            ("takes", ", not a mixture")
        } else {
            ("needs", "")
        };
        let message = format!("{} {verb} either {}{end}", table.place, forms.join(", or "));
        context
            .diagnostics
            .error(Diagnostic::new(&table.span, message));
        false
    }
}

impl<T> Record<T> {
    /// A record with no field given.
    pub fn empty(kind: &'static Kind<T>) -> Self {
        Self {
            kind,
            given: Vec::new(),
        }
    }

    pub fn read(
        kind: &'static Kind<T>,
        shared: &'static [Field],
        table: &Table<'_>,
        context: &mut Context<'_>,
    ) -> Option<Self> {
        let complete = kind.check_form(table, context);
        let numeric = kind
            .fields
            .iter()
            .chain(shared)
            .filter(|field| !matches!(field.shape, Shape::Word(_)));
        let given = read_all(
            numeric.filter_map(|field| Some((field, table.get(field.name)?))),
            |(field, node)| {
                let template = read_template(node, field.name, field.shape, context)?;
                if let Some((other, Value::List(items))) = field
                    .as_long_as
                    .and_then(|other| Some((other, &table.get(other)?.value)))
                    && items.len() != node.one_or_many().len()
                {
                    let (name, length, expected) =
                        (field.name, node.one_or_many().len(), items.len());
                    let error = Diagnostic::new(
                        &node.span,
                        format!("`{name}` has {length} entries, but `{other}` has {expected}"),
                    );
                    return context.diagnostics.reject(error.help("give one for each"));
                }
                Some(Given {
                    name: field.name,
                    span: node.span.clone(),
                    dependence: template.dependence(context),
                    template,
                })
            },
        )?;
        let record = Self { kind, given };
        // Rows that do not sum to 1, and the like, show only when the model is built.
        (complete
            && record.check_fields(context, |given| matches!(given.template, Template::List(_))))
        .then_some(record)
    }

    /// For a kind whose fields do not limit each other, and so can each be blamed alone.
    pub fn check_constants(&self, context: &mut Context<'_>) -> bool {
        self.check_fields(context, |_| true)
    }

    /// Builds the first point, and reports a fault if it lies in a constant field that `stands_alone`.
    fn check_fields(
        &self,
        context: &mut Context<'_>,
        stands_alone: impl Fn(&Given) -> bool,
    ) -> bool {
        let mut suspects = self
            .given
            .iter()
            .filter(|given| given.dependence == Dependence::NONE && stands_alone(given))
            .peekable();
        let Some(Err(fault)) = suspects.peek().map(|_| self.evaluate(&context.first_point)) else {
            return true;
        };
        let blamed = suspects.find(|given| given.name == fault.field);
        blamed
            .inspect(|given| {
                context
                    .diagnostics
                    .error(Diagnostic::new(&given.span, fault.message))
            })
            .is_none()
    }

    pub fn evaluate(&self, point: &[f64]) -> Result<T, Fault> {
        (self.kind.build)(&Values {
            given: &self.given,
            point,
        })
    }

    pub fn dependence(&self) -> Dependence {
        self.dependence_of(|_| true)
    }

    pub fn dependence_of(&self, counts: impl Fn(&str) -> bool) -> Dependence {
        self.given
            .iter()
            .filter(|given| counts(given.name))
            .map(|given| given.dependence)
            .collect()
    }
}

impl Template {
    fn dependence(&self, context: &Context<'_>) -> Dependence {
        match self {
            Self::Number(expression, _) => context.names.dependence(expression),
            Self::List(items) => items.iter().map(|item| item.dependence(context)).collect(),
            Self::Distribution(record) => record.dependence(),
            Self::MmdpState(record) => record.dependence(),
        }
    }

    fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            _ => &[],
        }
    }
}

fn read_template(
    node: &Node,
    field: &'static str,
    shape: Shape,
    context: &mut Context<'_>,
) -> Option<Template> {
    match shape {
        Shape::Number(domain) => Some(Template::Number(
            context.number(node, field, domain)?,
            domain,
        )),
        Shape::List(item) => {
            let items = node.items(&format!("a list in `{field}`"), context.diagnostics)?;
            read_all(items, |node| read_template(node, field, *item, context)).map(Template::List)
        }
        Shape::Matrix => {
            let matrix = read_template(node, field, Shape::List(&Shape::PROBABILITIES), context);
            let rows = node.one_or_many();
            let lengths: Vec<usize> = rows.iter().map(|row| row.one_or_many().len()).collect();
            let odd = lengths.iter().position(|&length| length != rows.len());
            let Some(odd) =
                odd.filter(|_| rows.iter().all(|row| matches!(row.value, Value::List(_))))
            else {
                return matrix;
            };
            let flaw = if lengths.iter().all(|&length| length == lengths[0]) {
                "not square"
            } else {
                "ragged"
            };
            let message = format!(
                "`{field}` is {flaw}: it has {} rows, but the length of row {} is {}",
                rows.len(),
                odd + 1,
                lengths[odd]
            );
            context.diagnostics.reject(
                Diagnostic::new(&rows[odd].span, message)
                    .help("give every row one entry for each state"),
            )
        }
        Shape::Distribution => read_distribution(node, field, context)
            .map(|record| Template::Distribution(Box::new(record))),
        Shape::MmdpState => {
            let table = kinds::MMDP_STATE.open(node, "a state", context)?;
            Record::read(&kinds::MMDP_STATE, &[], &table, context)
                .map(|record| Template::MmdpState(Box::new(record)))
        }
        Shape::Word(_) => None,
    }
}

fn read_distribution(
    node: &Node,
    field: &'static str,
    context: &mut Context<'_>,
) -> Option<Record<Distribution>> {
    let is_kind = |text: &str| {
        kinds::DISTRIBUTIONS.iter().any(|kind| kind.name == text)
            && context.names.find(text).is_none()
    };
    match &node.value {
        Value::Table(_) => {
            let (kind, table) = open_by_kind(
                node,
                &format!("`{field}`"),
                (kinds::DISTRIBUTIONS, &[]),
                context,
            )?;
            Record::read(kind, &[], &table, context)
        }
        Value::Text(kind) if is_kind(kind) => {
            let error = Diagnostic::new(
                &node.span,
                format!("`{field}` names a kind of distribution, but gives it no numbers"),
            );
            context
                .diagnostics
                .reject(error.help(format!("write a table: {{ kind = \"{kind}\", ... }}")))
        }
        Value::List(_) | Value::Flag(_) => {
            node.mismatch("a number or a table with a `kind`", context.diagnostics)
        }
        _ => {
            let template = read_template(node, field, Shape::COUNT, context)?;
            let given = Given {
                name: "value",
                span: node.span.clone(),
                dependence: template.dependence(context),
                template,
            };
            Some(Record {
                kind: &kinds::DISTRIBUTIONS[0],
                given: vec![given],
            })
        }
    }
}

/// Small enough to stay off the heap for the models that are solved by the million.
type Row = SmallVec<[f64; 4]>;
type Rows = SmallVec<[Row; 4]>;

/// A record's fields at one point. A kind asks only for fields that its forms or `has` vouch for,
/// each by its shape.
pub(in crate::experiment) struct Values<'v> {
    given: &'v [Given],
    point: &'v [f64],
}

impl Values<'_> {
    pub fn has(&self, field: &str) -> bool {
        self.given.iter().any(|given| given.name == field)
    }

    fn template(&self, field: &str) -> &Template {
        &self
            .given
            .iter()
            .find(|given| given.name == field)
            .expect("the kind's forms require this field")
            .template
    }

    /// What `get` makes of a field that may be absent.
    pub fn optional<T>(
        &self,
        field: &'static str,
        get: impl Fn(&Self, &'static str) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.has(field).then(|| get(self, field)).transpose()
    }

    pub fn number(&self, field: &'static str) -> Result<f64, Fault> {
        self.checked(field, self.template(field))
    }

    pub fn count(&self, field: &'static str) -> Result<u64, Fault> {
        Ok(self.number(field)? as u64)
    }

    pub fn counts(&self, field: &'static str) -> Result<Vec<u64>, Fault> {
        self.template(field)
            .items()
            .iter()
            .map(|item| Ok(self.checked(field, item)? as u64))
            .collect()
    }

    /// Unchecked, as are `matrix` and `matrices`: the model's own check names the row and column.
    pub fn list(&self, field: &str) -> Row {
        self.row(self.template(field))
    }

    pub fn matrix(&self, field: &str) -> Rows {
        self.rows(self.template(field))
    }

    pub fn matrices(&self, field: &str) -> Vec<Rows> {
        self.template(field)
            .items()
            .iter()
            .map(|matrix| self.rows(matrix))
            .collect()
    }

    pub fn distribution(&self, field: &'static str) -> Result<Distribution, Fault> {
        let Template::Distribution(record) = self.template(field) else {
            unreachable!("`{field}` is not a distribution")
        };
        record
            .evaluate(self.point)
            .map_err(|fault| fault.within(field))
    }

    pub fn mmdp_states(&self, field: &'static str) -> Result<Vec<MmdpState>, Fault> {
        let state = |template: &Template| {
            let Template::MmdpState(record) = template else {
                unreachable!("`{field}` does not hold states")
            };
            record
                .evaluate(self.point)
                .map_err(|fault| fault.within(field))
        };
        self.template(field).items().iter().map(state).collect()
    }

    fn checked(&self, field: &'static str, template: &Template) -> Result<f64, Fault> {
        let Template::Number(expression, domain) = template else {
            unreachable!("`{field}` is not a number")
        };
        domain
            .check(field, expression.evaluate(self.point))
            .map_err(|message| Fault { field, message })
    }

    fn row(&self, list: &Template) -> Row {
        let number = |item: &Template| match item {
            Template::Number(expression, _) => expression.evaluate(self.point),
            _ => unreachable!("a row holds numbers"),
        };
        list.items().iter().map(number).collect()
    }

    fn rows(&self, matrix: &Template) -> Rows {
        matrix.items().iter().map(|row| self.row(row)).collect()
    }
}

impl Fault {
    fn within(self, field: &'static str) -> Self {
        Self {
            field,
            message: format!("in `{field}`, {}", self.message),
        }
    }
}
