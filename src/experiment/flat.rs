//! The fields of one queue, of `[output]` and of `[simulation]`, given side by side.

use super::diagnostics::{Diagnostic, Diagnostics};
use super::model::{QUEUE, SIMULATION};
use super::output;
use super::reader::Table;
use super::syntax::{Entry, Node, Value};

/// Stands for `methods`, of which there can be only one here.
const METHOD: &str = "method";
const METHODS: &str = "methods";

/// The fields, sorted into the tables that a file would have them in.
#[derive(Clone, Debug, Default)]
pub(crate) struct SortedFields {
    pub queue: Vec<Entry>,
    pub output: Vec<Entry>,
    pub simulation: Vec<Entry>,
}

impl SortedFields {
    /// Checks the keys, and leaves the values to the readers of those tables.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub fn new(fields: Vec<Entry>) -> Result<Self, Diagnostics> {
        let of_queue = QUEUE.fields.iter().map(|field| field.name);
        let of_output = output::KEYS.iter().map(|key| key.name);
        let of_simulation = SIMULATION.fields.iter().map(|field| field.name);
        let names: Vec<_> = [METHOD]
            .into_iter()
            .chain(of_queue)
            .chain(of_output.clone())
            .chain(of_simulation.clone())
            .collect();

        let (mut node, mut diagnostics) =
            (Node::from(Value::Table(fields)), Diagnostics::default());
        node.place_from(0);
        Table::with_names(&node, "the queue", &names, &mut diagnostics);
        refuse_what_needs_a_run(&node, &mut diagnostics);
        if diagnostics.error_count() > 0 {
            return Err(diagnostics.with_keys(|span| node.keys_at(span)));
        }

        let Value::Table(fields) = node.value else {
            unreachable!("it was made a table")
        };
        let mut sorted = Self::default();
        for mut field in fields {
            match field.key.as_str() {
                key if of_output.clone().any(|name| name == key) => &mut sorted.output,
                key if of_simulation.clone().any(|name| name == key) => &mut sorted.simulation,
                METHOD => {
                    METHODS.clone_into(&mut field.key);
                    &mut sorted.queue
                }
                _ => &mut sorted.queue,
            }
            .push(field);
        }
        Ok(sorted)
    }

    /// For one who has set up a simulation, and has not asked for it.
    pub fn unused_simulation(&self) -> Option<String> {
        let has_method = self.queue.iter().any(|field| field.key == METHODS);
        let key = &self.simulation.first().filter(|_| !has_method)?.key;
        Some(format!(
            "`{key}` has no effect on this exact answer; to simulate, give `method=\"simulation\"`"
        ))
    }

    /// From a key of those tables to the field that it was given as.
    pub fn restore_key(key: &mut String) {
        if key == METHODS {
            METHOD.clone_into(key);
        }
    }
}

fn refuse_what_needs_a_run(fields: &Node, diagnostics: &mut Diagnostics) {
    let methods = [METHOD, METHODS].into_iter();
    let mut methods = methods.flat_map(|key| fields.get(key).map_or(&[][..], Node::one_or_many));
    if let Some(second) = methods.nth(1) {
        let error = Diagnostic::new(&second.span, "one solution has one `method`");
        diagnostics.error(error.help("solve once for each, or give `methods` to a queue in `run`"));
    }
    if let Some(csv) = fields
        .get("csv")
        .filter(|csv| csv.value == Value::Flag(true))
    {
        let error = Diagnostic::new(
            &csv.span,
            "`csv` is for a result folder, and a solution has none",
        );
        diagnostics.error(error.help("remove it, or use `run` with `out`"));
    }
}
