//! The `drop` of a queue: expressions over the parameters and `found`.

use crate::experiment::columns::{Dependence, Names};
use crate::experiment::context::Context;
use crate::experiment::diagnostics::Diagnostic;
use crate::experiment::domain::Domain;
use crate::experiment::expression::{Expression, Scope, Symbol};
use crate::experiment::fault::Fault;
use crate::experiment::limits;
use crate::experiment::reader::read_all;
use crate::experiment::syntax::Node;
use crate::queueing::{DropRule, PerInput, watch};

const FOUND: &str = "found";

#[derive(Debug, Default)]
pub(super) struct DropSpec {
    /// None, one for all inputs, or one for each.
    chances: Vec<Chance>,
    /// Of the expressions alone. Their rules end at the capacity too, if they use `found`.
    pub dependence: Dependence,
}

#[derive(Debug)]
enum Chance {
    Flat(Expression),
    /// Over the column values, followed by `found`.
    ByLength(Expression),
}

impl DropSpec {
    pub fn read(node: &Node, context: &mut Context<'_>) -> Option<Self> {
        let (names, mut dependence) = (context.names, Dependence::NONE);
        let nodes = node.at_least_one("a probability", context.diagnostics)?;
        let chances = read_all(nodes, |node| {
            let expression = Expression::read(node, &mut WithFound(names), context.diagnostics)?;
            dependence = dependence | names.dependence(&expression);
            if expression.variables().any(|at| at == names.columns.len()) {
                return Some(Chance::ByLength(expression));
            }
            context
                .folded(expression, node, "drop", Domain::Probability)
                .map(Chance::Flat)
        })?;
        Some(Self {
            chances,
            dependence,
        })
    }

    pub fn uses_found(&self) -> bool {
        (self.chances.iter()).any(|chance| matches!(chance, Chance::ByLength(_)))
    }

    pub fn rules(&self, point: &[f64], capacity: Option<u64>) -> Result<PerInput<DropRule>, Fault> {
        match &self.chances[..] {
            [] => Ok(PerInput::all(DropRule::never())),
            [chance] => chance.rule(point, capacity).map(PerInput::all),
            chances => {
                let rules = chances.iter().enumerate().map(|(input, chance)| {
                    chance
                        .rule(point, capacity)
                        .map_err(|fault| fault.of_input(input))
                });
                Ok(PerInput::each(
                    "drop",
                    rules.collect::<Result<Vec<_>, _>>()?,
                    chances.len(),
                )?)
            }
        }
    }
}

impl Chance {
    fn rule(&self, point: &[f64], capacity: Option<u64>) -> Result<DropRule, Fault> {
        let rule = match (self, capacity) {
            (Self::Flat(expression), _) => {
                let chance = Domain::Probability.check("drop", expression.evaluate(point))?;
                Some(DropRule::from_chances([chance])?)
                    .filter(|rule| capacity.is_some() || rule.is_never())
            }
            (Self::ByLength(expression), Some(capacity)) => {
                Some(tabulate(expression, point, capacity)?)
            }
            (Self::ByLength(_), None) => None,
        };
        rule.ok_or_else(|| {
            Fault::unsuitable(
                "drop",
                "`drop` needs a queue with a `capacity`; give it one, however large",
            )
        })
    }
}

/// Evaluates only as far as the chance may change, so that a threshold costs the same at any capacity.
fn tabulate(expression: &Expression, point: &[f64], capacity: u64) -> Result<DropRule, Fault> {
    let (found, last) = (point.len(), capacity - 1);
    let is_settled = |&from: &u64| {
        from == last || expression.is_constant_over(point, found, [from as f64, last as f64])
    };
    let mut candidates = (4..=limits::DROP_LEVELS.ilog2() + 1)
        .map(|doublings| (1 << doublings).min(last).min(limits::DROP_LEVELS));
    let Some(end) = candidates.find(is_settled) else {
        let message = format!(
            "`drop` may still change where `found` is above {}, which is the limit; lower `capacity`, or let \
             it level off, as in \"min(1, found / 1000)\"",
            limits::DROP_LEVELS
        );
        return Err(Fault::unsuitable("drop", message));
    };
    let mut values = [point, &[0.0]].concat();
    Ok(DropRule::from_chances((0..=end).map(|cells| {
        if cells % 4096 == 4095 {
            watch::pulse();
        }
        values[found] = cells as f64;
        expression.evaluate(&values)
    }))?)
}

/// The parameters and then `found`, which hides one of that name.
struct WithFound<'n>(&'n Names);

impl Scope for WithFound<'_> {
    fn look_up(&mut self, name: &str) -> Result<Symbol<'_>, Diagnostic> {
        if name == FOUND {
            return Ok(Symbol::Number(self.0.columns.len()));
        }
        self.0.symbol(name).map_err(|error| {
            let help =
                "`drop` may use the parameters, and `found`: the cells that an arriving cell finds";
            error.help(help).suggest(name, self.0.all().chain([FOUND]))
        })
    }
}
