//! The sources, channels and queues as diagrams.
//!
//! Queues that share a source each get an independent copy of it, so it is drawn for each of them.
//! The network is then a forest, and no lines cross.

use super::document::Block;
use super::fields::written;
use crate::experiment::{Origin, Role};
use crate::queueing::Discipline;
use crate::report::draw::{Shape, Symbol};
use crate::report::findings::Findings;
use crate::text::{counted, listed};

const MOST_QUEUES: usize = 12;
const MOST_INPUTS: usize = 8;
const MOST_UNUSED: usize = 12;
/// A longer chain goes on in another diagram.
const LONGEST_CHAIN: usize = 3;

pub(super) fn blocks(findings: &Findings<'_>) -> Vec<Block<'static>> {
    let experiment = findings.experiment;
    let queues = experiment.queues.len();
    let mut forest = Forest {
        findings,
        is_drawn: vec![false; queues.min(MOST_QUEUES)],
    };
    let is_used = |source: usize| {
        experiment
            .queues
            .iter()
            .any(|queue| queue.supplies().any(|supply| supply == source))
    };

    // A tree starts from its last queue, so those that still feed another must wait.
    let mut trees = Vec::new();
    while let Some(queue) = forest.last_of_a_chain() {
        trees.push((queue, forest.queue(queue, LONGEST_CHAIN)));
    }
    trees.sort_by_key(|(queue, _)| *queue);
    let unused: Vec<_> = (0..experiment.sources.len())
        .filter(|&source| !is_used(source))
        .collect();
    let alone = unused
        .iter()
        .take(MOST_UNUSED)
        .map(|&source| forest.source(source, 0));
    let trees = trees.into_iter().map(|(_, tree)| tree).chain(alone);
    let diagrams = Block::Diagrams(trees.map(|tree| tree.svg(&in_words(&tree))).collect());

    let left_out = [
        (queues, MOST_QUEUES, "more queue"),
        (unused.len(), MOST_UNUSED, "more source"),
    ];
    let left_out = left_out.into_iter().filter(|(all, most, _)| all > most);
    let left_out = listed(left_out.map(|(all, most, noun)| counted((all - most) as u64, noun)));
    let note = (!left_out.is_empty()).then(|| Block::Paragraph(format!("Not drawn: {left_out}.")));
    [diagrams].into_iter().chain(note).collect()
}

/// For a screen reader.
fn in_words(tree: &Symbol) -> String {
    match &tree.inputs[..] {
        [] => format!("Diagram of {}", tree.name),
        inputs => format!(
            "Diagram of {}, fed by {}",
            tree.name,
            listed(inputs.iter().map(|input| &input.name))
        ),
    }
}

struct Forest<'f> {
    findings: &'f Findings<'f>,
    /// For each queue that has room.
    is_drawn: Vec<bool>,
}

impl Forest<'_> {
    fn is_waiting(&self, queue: usize) -> bool {
        self.is_drawn.get(queue) == Some(&false)
    }

    /// The first queue still to draw that feeds no other such queue.
    fn last_of_a_chain(&self) -> Option<usize> {
        let experiment = self.findings.experiment;
        let waiting = || (0..self.is_drawn.len()).filter(|&queue| self.is_waiting(queue));
        waiting().find(|&upstream| {
            let mut inputs = waiting().flat_map(|queue| &experiment.queues[queue].inputs);
            !inputs.any(|&input| {
                matches!(experiment.sources[input].origin, Origin::Departures { queue, .. } if queue == upstream)
            })
        })
    }

    fn field(&self, section: &str, name: &str, key: &str) -> Option<String> {
        self.findings.table(&[section, name])?.get(key).map(written)
    }

    /// `room` is for the queues of its chain, itself included.
    fn queue(&mut self, queue: usize, room: usize) -> Symbol {
        self.is_drawn[queue] = true;
        let spec = &self.findings.experiment.queues[queue];
        let field = |key| self.field("queue", &spec.name, key);
        let is_ranked = spec.inputs.len() > 1 && spec.discipline != Discipline::Fcfs;
        let capacity = field("capacity").filter(|capacity| !capacity.eq_ignore_ascii_case("inf"));
        let details = [
            Some(capacity.map_or_else(
                || "unlimited".to_owned(),
                |cells| format!("capacity: {cells}"),
            )),
            field("servers").map(|servers| format!("servers: {servers}")),
            field("channel")
                .filter(|_| spec.channel.is_none())
                .map(|steps| format!("channel: {steps}")),
            field("discipline")
                .filter(|_| is_ranked)
                .map(|word| word.to_lowercase()),
            field("drop").map(|_| "with a drop rule".to_owned()),
        ];
        let shown = if spec.inputs.len() > MOST_INPUTS {
            MOST_INPUTS - 1
        } else {
            MOST_INPUTS
        };
        let inputs = spec
            .inputs
            .iter()
            .take(shown)
            .map(|&input| self.source(input, room - 1));
        let mut inputs: Vec<_> = inputs.collect();
        if let more @ 1.. = spec.inputs.len() - inputs.len() {
            inputs.push(Symbol::new(
                Shape::Reference,
                &counted(more as u64, "more source"),
                Vec::new(),
            ));
        }
        Symbol {
            inputs,
            is_ranked,
            driver: spec
                .channel
                .map(|channel| Box::new(self.source(channel, 0))),
            ..Symbol::new(
                Shape::Queue,
                &spec.name,
                details.into_iter().flatten().collect(),
            )
        }
    }

    fn source(&mut self, source: usize, room: usize) -> Symbol {
        let experiment = self.findings.experiment;
        let spec = &experiment.sources[source];
        let field = |key| self.field(spec.role.name(), &spec.name, key);
        let kind = field("kind").unwrap_or_default().to_lowercase();
        let (shape, kind) = match spec.role {
            Role::Source => (Shape::Source, kind),
            Role::Channel => (Shape::Channel, format!("{kind} channel")),
        };
        let details = [
            Some(kind),
            field("stream").map(|stream| format!("stream: {stream}")),
            field("copies").map(|copies| format!("copies: {copies}")),
            field("batch").map(|_| "in batches".to_owned()),
        ];
        let mut symbol = Symbol::new(shape, &spec.name, details.into_iter().flatten().collect());
        if let Origin::Departures { queue, .. } = spec.origin {
            symbol
                .inputs
                .push(match room > 0 && self.is_waiting(queue) {
                    true => self.queue(queue, room),
                    false => Symbol::new(
                        Shape::Reference,
                        &experiment.queues[queue].name,
                        vec!["queue".to_owned()],
                    ),
                });
        }
        symbol
    }
}
