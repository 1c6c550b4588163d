//! `[queue.NAME]` and `[simulation]`

use std::fmt;

use serde_json::json;

use super::channel::{AT_ONCE, ChannelChoice, Supplies};
use super::definition::{Field, Kind, Shape};
use super::drop::DropSpec;
use super::record::Record;
use super::values::Values;
use crate::experiment::columns::Dependence;
use crate::experiment::context::Context;
use crate::experiment::diagnostics::Diagnostic;
use crate::experiment::domain::Domain;
use crate::experiment::expression::Expression;
use crate::experiment::fault::Fault;
use crate::experiment::reader::{Table, distinct, read_all};
use crate::experiment::syntax::{Node, Value};
use crate::experiment::{limits, schema};
use crate::queueing::{
    Admission, Discipline, Distribution, Order, Parameters, PerInput, SimulationSettings,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Method {
    Exact,
    Truncation,
    Simulation,
}

impl Method {
    pub const NAMED: &[(&str, Self)] = &[
        ("exact", Self::Exact),
        ("truncation", Self::Truncation),
        ("simulation", Self::Simulation),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

#[derive(Debug)]
pub(crate) struct QueueSpec {
    pub name: String,
    /// Positions in the experiment's sources: at least one, and none twice.
    pub inputs: Vec<usize>,
    /// A position in the same, if `channel` names one.
    pub channel: Option<usize>,
    /// In file order: at least one, and none twice.
    pub methods: Vec<Method>,
    /// What it varies with, through its inputs and its channel too.
    pub dependence: Dependence,
    /// The same, but for its own `capacity`, unless that is where its `drop` ends.
    pub dependence_but_capacity: Dependence,
    pub order: Order,
    pub discipline: Discipline,
    admission: AdmissionSpec,
    opportunities: Expression,
    drop: DropSpec,
    record: Record<Numbers>,
    /// What `settings` varies with.
    pub(in crate::experiment) own_dependence: Dependence,
}

/// The fields that are plain numbers or distributions.
#[derive(Debug)]
pub(in crate::experiment) struct Numbers {
    service: PerInput<Distribution>,
    capacity: Option<u64>,
    servers: u64,
}

#[derive(Debug)]
enum AdmissionSpec {
    Fixed(Admission),
    Weighted(Record<Admission>),
}

const ORDERS: &[(&str, Order)] = &[
    ("departure-first", Order::DepartureFirst),
    ("arrival-first", Order::ArrivalFirst),
];
const DISCIPLINES: &[(&str, Discipline)] = &[
    ("fcfs", Discipline::Fcfs),
    ("priority", Discipline::Priority),
    ("preemptive", Discipline::Preemptive),
];
const ADMISSIONS: &[(&str, &Admission)] = &[
    ("random", &Admission::Random),
    ("listed", &Admission::Listed),
];

pub(in crate::experiment) static QUEUE: Kind<Numbers> = Kind {
    name: "queue",
    about: "a buffer and its servers",
    fields: &[
        Field::new(
            "input",
            Shape::Word(|| schema::one_or_many(schema::text())),
            "Its sources. Default: all but those of kind departures.",
        ),
        Field::new(
            "channel",
            Shape::Word(|| schema::number(AT_ONCE)),
            "The name of a channel, or the opportunities to serve at every boundary. Default: 1.",
        ),
        Field::new(
            "service",
            Shape::PerInput(&Shape::Distribution),
            "The steps to serve a cell, one at each opportunity; or a list with one for each input. Default: 1, if channel is given.",
        ),
        Field::new(
            "servers",
            Shape::Number(AT_ONCE),
            "They share the queue and the channel. Default: 1.",
        ),
        Field::new(
            "discipline",
            Shape::Word(|| schema::words(DISCIPLINES)),
            "Which cell a server takes. Under a priority, earlier inputs go first. Default: fcfs.",
        ),
        Field::new(
            "capacity",
            Shape::Number(Domain::Capacity),
            "The most cells, those in service included. Default: inf.",
        ),
        Field::new(
            "drop",
            Shape::Word(|| schema::one_or_many(schema::number(Domain::Probability))),
            "The chance that an arriving cell is dropped, which may use `found`; or a list with one for each input. Default: 0.",
        ),
        Field::new(
            "order",
            Shape::Word(|| schema::words(ORDERS)),
            "Which comes first at a slot boundary.",
        ),
        Field::new(
            "admission",
            Shape::Word(|| {
                schema::any_of([schema::words(ADMISSIONS), super::schema::record(&WEIGHTS)])
            }),
            "How the cells of one boundary line up.",
        ),
        Field::new(
            "methods",
            Shape::Word(|| schema::one_or_many(schema::words(Method::NAMED))),
            "How to solve it. Default: exact.",
        ),
    ],
    forms: &[&[]],
    build: |given| {
        let capacity = given
            .optional("capacity", Values::number)?
            .filter(|capacity| capacity.is_finite());
        let service = match given.has("service") {
            true => given.distributions("service")?,
            false => PerInput::all(Distribution::deterministic(1)?),
        };
        Ok(Numbers {
            service,
            capacity: capacity.map(|capacity| capacity as u64),
            servers: given.count_or("servers", 1)?,
        })
    },
};

pub(in crate::experiment) fn queue_schema() -> serde_json::Value {
    let needs = ["service", "channel"].map(|field| json!({ "required": [field] }));
    schema::merged(super::schema::record(&QUEUE), schema::any_of(needs))
}

static WEIGHTS: Kind<Admission> = Kind {
    name: "admission",
    about: "a line whose last places go to streams in proportion to their weights",
    fields: &[Field::new(
        "drop_weights",
        Shape::List(&Shape::Number(Domain::NonNegative)),
        "One for each input.",
    )],
    forms: &[&["drop_weights"]],
    build: |given| Ok(Admission::DropWeights(given.list("drop_weights").to_vec())),
};

impl QueueSpec {
    /// Leaves its dependence as its own: the network adds that of its inputs.
    pub(super) fn read(
        name: &str,
        table: &Table<'_>,
        inputs: Option<&[usize]>,
        supplies: Supplies<'_>,
        context: &mut Context<'_>,
    ) -> Option<Self> {
        let has_service =
            table.mentions("channel") || table.require("service", context.diagnostics).is_some();
        let record = Record::read(&QUEUE, &[], table, context).filter(|_| has_service);
        let channel = table.or_default("channel", ChannelChoice::none(), |node| {
            ChannelChoice::read(node, supplies, context)
        });
        let discipline = table.or_default("discipline", Discipline::default(), |node| {
            node.keyword("discipline", DISCIPLINES, context.diagnostics)
        });
        let drop = table.or_default("drop", DropSpec::default(), |node| {
            DropSpec::read(node, context)
        });
        let lists_fit = read_all(["service", "drop"], |field| {
            check_one_for_each(table, field, inputs?.len(), context)
        });
        let order = table.or_default("order", Order::default(), |node| {
            node.keyword("order", ORDERS, context.diagnostics)
        });
        let admission = table.or_default(
            "admission",
            AdmissionSpec::Fixed(Admission::default()),
            |node| read_admission(node, inputs.map(<[usize]>::len), context),
        );
        let methods = table.or_default("methods", vec![Method::Exact], |node| {
            let words = node.at_least_one("a method", context.diagnostics)?;
            read_all(words, |word| {
                word.keyword("method", Method::NAMED, context.diagnostics)
            })
            .map(distinct)
        });
        let (record, admission, channel, drop) = (record?, admission?, channel?, drop?);
        let weights = match &admission {
            AdmissionSpec::Fixed(_) => Dependence::NONE,
            AdmissionSpec::Weighted(weights) => weights.dependence(),
        };
        let others = weights | drop.dependence | context.names.dependence(&channel.opportunities);
        let dependence = record.dependence() | others;
        let but_capacity = record.dependence_of(|field| field != "capacity" || drop.uses_found());
        lists_fit.and(Some(Self {
            name: name.to_owned(),
            inputs: inputs?.to_vec(),
            channel: channel.named,
            methods: methods?,
            dependence,
            dependence_but_capacity: but_capacity | others,
            order: order?,
            discipline: discipline?,
            admission,
            opportunities: channel.opportunities,
            drop,
            record,
            own_dependence: dependence,
        }))
    }

    /// Its inputs, and then its channel.
    pub fn supplies(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().copied().chain(self.channel)
    }

    pub(in crate::experiment) fn settings(&self, point: &[f64]) -> Result<Parameters, Fault> {
        let Numbers {
            service,
            capacity,
            servers,
        } = self.record.evaluate(point)?;
        let admission = match &self.admission {
            AdmissionSpec::Fixed(admission) => admission.clone(),
            AdmissionSpec::Weighted(weights) => weights.evaluate(point)?,
        };
        Ok(Parameters {
            service,
            capacity,
            order: self.order,
            admission,
            opportunities: AT_ONCE.check("channel", self.opportunities.evaluate(point))? as u64,
            servers,
            discipline: self.discipline,
            drop: self.drop.rules(point, capacity)?,
        })
    }
}

/// Rejects a list in `field` that does not have an entry for each of the queue's inputs.
fn check_one_for_each(
    table: &Table<'_>,
    field: &str,
    inputs: usize,
    context: &mut Context<'_>,
) -> Option<()> {
    match table.get(field) {
        Some(Node {
            span,
            value: Value::List(items),
        }) if !items.is_empty() && items.len() != inputs => {
            let message = format!(
                "`{field}` has {} entries, but the queue's inputs number {inputs}",
                items.len()
            );
            context
                .diagnostics
                .reject(Diagnostic::new(span, message).help("give one for each"))
        }
        _ => Some(()),
    }
}

fn read_admission(
    node: &Node,
    inputs: Option<usize>,
    context: &mut Context<'_>,
) -> Option<AdmissionSpec> {
    match node.value {
        Value::Text(_) => Some(AdmissionSpec::Fixed(
            node.keyword("admission rule", ADMISSIONS, context.diagnostics)?
                .clone(),
        )),
        Value::Table(_) => {
            let table = WEIGHTS.open(node, "`admission`", context)?;
            let record = Record::read(&WEIGHTS, &[], &table, context)?;
            check_one_for_each(&table, "drop_weights", inputs?, context)?;
            Some(AdmissionSpec::Weighted(record))
        }
        _ => node.mismatch(
            "\"random\", \"listed\" or { drop_weights = [...] }",
            context.diagnostics,
        ),
    }
}

const FROM_ZERO: Shape = Shape::Number(Domain::Whole(0, limits::WHOLE_NUMBER as u64));

pub(in crate::experiment) static SIMULATION: Kind<SimulationSettings> = Kind {
    name: "simulation",
    about: "the settings of the simulation method",
    fields: &[
        Field::new(
            "slots",
            Shape::COUNT,
            "Measured in each replication. Default: 1000000.",
        ),
        Field::new(
            "replications",
            Shape::Number(Domain::Whole(1, u32::MAX as u64)),
            "Independent runs. Default: 10.",
        ),
        Field::new("seed", FROM_ZERO, "Default: 1."),
        Field::new(
            "warmup",
            FROM_ZERO,
            "Slots to run before measuring. Default: a tenth of slots.",
        ),
    ],
    forms: &[&[]],
    build: |given| {
        let usual = SimulationSettings::default();
        let replications = given.count_or("replications", usual.replications().into())? as u32;
        let settings = SimulationSettings::new(
            given.count_or("slots", usual.slots())?,
            replications,
            given.count_or("seed", usual.seed())?,
        )?;
        Ok(given
            .optional("warmup", Values::count)?
            .map_or(Ok(settings), |slots| settings.with_warmup(slots))?)
    },
};

pub(in crate::experiment) fn read_simulation(
    node: Option<&Node>,
    context: &mut Context<'_>,
) -> Option<Record<SimulationSettings>> {
    let Some(node) = node else {
        return Some(Record::empty(&SIMULATION));
    };
    let table = SIMULATION.open(node, "[simulation]", context)?;
    Record::read(&SIMULATION, &[], &table, context).filter(|record| record.check_constants(context))
}
