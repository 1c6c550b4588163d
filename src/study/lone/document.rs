//! The tables of the experiment that describes one source or one queue, with all that is upstream.

use std::sync::Arc;

use super::model::{Queue, Source};
use crate::data::Held;
use crate::experiment::{Diagnostics, Entry, Experiment, Role, Value};

/// What a trace that has been read still needs of its fields.
const BEYOND_READING: [&str; 4] = ["kind", "states", "batch", "copies"];

#[derive(Default)]
pub(super) struct Document {
    sources: Vec<Entry>,
    channels: Vec<Entry>,
    queues: Vec<Entry>,
    /// Of sources and channels.
    names: Vec<String>,
    /// Each with its name and those of its inputs. A simulation runs a shared queue once.
    upstream: Vec<(Arc<Queue>, String, Vec<String>)>,
}

impl Document {
    /// The source is the experiment's last.
    pub fn of_source(source: &Source, output: Vec<Entry>) -> Result<Experiment, Diagnostics> {
        let mut document = Self::default();
        let name = document.claim(Role::Source.name());
        document.add_source(Role::Source, &name, source);
        document.read(output, Vec::new())
    }

    /// The queue is the experiment's last.
    pub fn of_queue(queue: &Queue) -> Result<Experiment, Diagnostics> {
        let mut document = Self::default();
        let (fields, _) = document.add_supplies(queue);
        (document.queues).push(Entry::new("queue", Value::Table(fields)));
        document.read(queue.fields.output.clone(), queue.fields.simulation.clone())
    }

    fn read(self, output: Vec<Entry>, simulation: Vec<Entry>) -> Result<Experiment, Diagnostics> {
        let tables = [
            ("source", self.sources),
            ("channel", self.channels),
            ("queue", self.queues),
            ("output", output),
            ("simulation", simulation),
        ];
        let given = tables.into_iter().filter(|(_, table)| !table.is_empty());
        let given = given.map(|(key, table)| Entry::new(key, Value::Table(table)));
        Experiment::from_tables(given.collect())
    }

    fn claim(&mut self, wish: &str) -> String {
        let mut name = wish.to_owned();
        while self.names.contains(&name) {
            name.push('\'');
        }
        self.names.push(name.clone());
        name
    }

    /// Gives the queue's table, and the names of its inputs.
    fn add_supplies(&mut self, queue: &Queue) -> (Vec<Entry>, Vec<String>) {
        // Before anything upstream can take them.
        let names: Vec<_> = (queue.inputs.iter())
            .map(|(wish, _)| self.claim(wish))
            .collect();
        let mut fields = queue.fields.queue.clone();
        if let Some(channel) = &queue.channel {
            let name = self.claim(Role::Channel.name());
            self.add_source(Role::Channel, &name, channel);
            fields.push(Entry::new("channel", Value::Text(name)));
        }
        for (name, (_, source)) in names.iter().zip(&queue.inputs) {
            self.add_source(Role::Source, name, source);
        }
        let inputs = names.iter().map(|name| Value::Text(name.clone()).into());
        fields.push(Entry::new("input", Value::List(inputs.collect())));
        (fields, names)
    }

    fn add_source(&mut self, role: Role, name: &str, source: &Source) {
        let mut fields = source.fields.clone();
        if let Some(trace) = &source.trace {
            fields.retain(|field| BEYOND_READING.contains(&field.key.as_str()));
            fields.push(Entry::new(
                "data",
                Value::Held(Held::Slotted(trace.clone())),
            ));
            fields.push(Entry::new("holds", Value::Text("counts".to_owned())));
        }
        if let Some(queue) = &source.upstream {
            let (of, inputs) = self.add_upstream(queue);
            if let Some(stream) = fields.iter_mut().find(|field| field.key == "stream") {
                rename_stream(&mut stream.node.value, queue, inputs);
            }
            fields.push(Entry::new("of", Value::Text(of.to_owned())));
        }
        match role {
            Role::Source => &mut self.sources,
            Role::Channel => &mut self.channels,
        }
        .push(Entry::new(name, Value::Table(fields)));
    }

    fn add_upstream(&mut self, queue: &Arc<Queue>) -> (&str, &[String]) {
        let known = (self.upstream.iter()).position(|(known, ..)| Arc::ptr_eq(known, queue));
        let position = known.unwrap_or_else(|| {
            let (fields, inputs) = self.add_supplies(queue);
            let name = format!("upstream {}", self.upstream.len() + 1);
            self.queues.push(Entry::new(&name, Value::Table(fields)));
            self.upstream.push((Arc::clone(queue), name, inputs));
            self.upstream.len() - 1
        });
        let (_, name, inputs) = &self.upstream[position];
        (name, inputs)
    }
}

/// From the name that the input of `queue` was given, or its number, to its name in the document.
fn rename_stream(stream: &mut Value, queue: &Queue, names: &[String]) {
    let given = match &*stream {
        Value::Text(name) => name.clone(),
        Value::Integer(number) => number.to_string(),
        _ => return,
    };
    let position = queue.inputs.iter().position(|(name, _)| *name == given);
    *stream = Value::Text(position.map_or(given, |position| names[position].clone()));
}
