//! Reading `[grid]` and `[params]`. All names are declared first, so that they may come in any order.

use super::cases::{self, Cells};
use super::range::Range;
use super::{Axis, Definition, Grid, Step};
use crate::experiment::columns::{self, ColumnKind, Dependence, Names};
use crate::experiment::diagnostics::{Diagnostic, Diagnostics, Span};
use crate::experiment::expression::Expression;
use crate::experiment::files::DataFiles;
use crate::experiment::overrides::Parameters;
use crate::experiment::reader::{Table, read_all};
use crate::experiment::search::Searched;
use crate::experiment::syntax::{Entry, Node, Value};
use crate::experiment::{limits, ordering, schema};

/// A column as the file gives it.
enum Declared<'n> {
    Listed(usize, Cells<'n>),
    Range(usize, &'n Entry),
    Formula(&'n Node),
    Searched,
    Broken,
}

/// The same with its expressions compiled. A range still waits for the values of its ends.
enum Compiled {
    Ready(Definition),
    Range {
        axis: usize,
        numbers: Vec<Expression>,
        by_points: bool,
        log: bool,
    },
}

struct Builder<'n, 'd> {
    names: Names,
    axes: Vec<Axis>,
    /// For each column: where its name is, where its value is, and what that is.
    declared: Vec<(Span, Span, Declared<'n>)>,
    diagnostics: &'d mut Diagnostics,
}

/// Always gives a grid, so that the rest of a file with mistakes can be checked against it.
pub(in crate::experiment) fn read(
    parameters: &Parameters,
    searched: Option<&Searched>,
    files: &mut DataFiles<'_>,
    diagnostics: &mut Diagnostics,
) -> (Names, Grid) {
    let mut builder = Builder {
        names: Names::default(),
        axes: Vec::new(),
        declared: Vec::new(),
        diagnostics,
    };
    let (filters, axes): (Vec<&Entry>, Vec<&Entry>) = parameters
        .grid
        .iter()
        .partition(|entry| entry.key == "where");
    for entry in axes {
        builder.declare_axis(entry, files);
    }
    for entry in &parameters.params {
        builder.declare_param(entry, searched);
    }
    if let Some(Searched {
        name,
        span,
        integer,
    }) = searched
    {
        builder.declare(name, span, span, kind_of(*integer), Declared::Searched);
    }
    let (steps, constants) = builder.define();
    let filter = filters
        .first()
        .and_then(|entry| builder.filter(&entry.node));
    let size = builder.size(parameters);
    (
        builder.names,
        Grid {
            axes: builder.axes,
            steps,
            constants,
            filter,
            size,
        },
    )
}

pub(super) fn kind_of(all_integers: bool) -> ColumnKind {
    if all_integers {
        ColumnKind::Integer
    } else {
        ColumnKind::Float
    }
}

pub(super) fn is_integer(node: &Node) -> bool {
    matches!(node.value, Value::Integer(_))
}

impl<'n> Builder<'n, '_> {
    fn declare(
        &mut self,
        name: &str,
        at: &Span,
        value: &Span,
        kind: ColumnKind,
        declared: Declared<'n>,
    ) {
        if self.declared.len() >= limits::ENTRIES {
            let message = format!(
                "there are too many parameters: the limit is {}",
                limits::ENTRIES
            );
            return self.declare_unreadable(Some(Diagnostic::new(at, message)));
        }
        if self.names.position(name).is_some() {
            let help = "a name belongs to one axis of [grid], to [params], or to [search]";
            return self
                .diagnostics
                .error(Diagnostic::new(at, format!("`{name}` is defined twice")).help(help));
        }
        if let Some(objection) = columns::objection_to(name) {
            self.diagnostics
                .error(Diagnostic::new(at, objection).help("choose another name"));
        }
        self.names.add(name, kind);
        self.declared.push((at.clone(), value.clone(), declared));
    }

    /// Only the first time has any effect, so that a limit is reported once.
    fn declare_unreadable(&mut self, error: Option<Diagnostic>) {
        if self.names.position("").is_none() {
            error
                .into_iter()
                .for_each(|error| self.diagnostics.error(error));
            self.names.add_unreadable();
            self.declared.push((0..0, 0..0, Declared::Broken));
        }
    }

    fn declare_param(&mut self, entry: &'n Entry, searched: Option<&Searched>) {
        let Entry {
            key,
            key_span,
            node,
        } = entry;
        if searched.is_some_and(|searched| searched.name == *key) {
            let message = format!("[search] sets `{key}`, so its value in [params] is not used");
            return self.diagnostics.warn(Diagnostic::new(key_span, message));
        }
        let declared = if matches!(node.value, Value::List(_) | Value::Table(_)) {
            let error = Diagnostic::new(
                &node.span,
                format!("the param `{key}` must be one number or expression"),
            );
            self.diagnostics
                .error(error.help("to sweep it, move it to [grid]"));
            Declared::Broken
        } else {
            Declared::Formula(node)
        };
        self.declare(
            key,
            key_span,
            &node.span,
            kind_of(is_integer(node)),
            declared,
        );
    }

    fn declare_axis(&mut self, entry: &'n Entry, files: &mut DataFiles<'_>) {
        let Entry {
            key,
            key_span,
            node,
        } = entry;
        let (axis, first_column) = (self.axes.len(), self.declared.len());
        if axis == limits::GRID_AXES {
            let message = format!(
                "the grid has too many axes: the limit is {}",
                limits::GRID_AXES
            );
            return self.declare_unreadable(Some(Diagnostic::new(key_span, message)));
        }
        let items = node.one_or_many();
        let is_table = |node: &Node| matches!(node.value, Value::Table(_));
        let mut len = 1;
        if is_table(node) && node.get("file").is_none() {
            let integers = node.get("points").is_none()
                && ["from", "to", "step"]
                    .iter()
                    .filter_map(|key| node.get(key))
                    .all(is_integer);
            self.declare(
                key,
                key_span,
                &node.span,
                kind_of(integers),
                Declared::Range(axis, entry),
            );
        } else if items.iter().any(is_table) {
            let Some(paired) = cases::read(entry, files, self.diagnostics) else {
                return self.declare_unreadable(None);
            };
            for column in paired {
                len = column.cells.len();
                self.declare(
                    &column.name,
                    &column.span,
                    &node.span,
                    column.kind,
                    Declared::Listed(axis, column.cells),
                );
            }
        } else if items.is_empty() {
            self.diagnostics.error(Diagnostic::new(
                &node.span,
                format!("the axis `{key}` is empty, which leaves no points"),
            ));
            self.declare(
                key,
                key_span,
                &node.span,
                ColumnKind::Float,
                Declared::Broken,
            );
        } else {
            len = items.len();
            let declared = Declared::Listed(axis, Cells::Written(items.iter().collect()));
            self.declare(
                key,
                key_span,
                &node.span,
                kind_of(items.iter().all(is_integer)),
                declared,
            );
        }
        self.axes.push(Axis {
            name: key.clone(),
            len: len as u64,
            columns: (first_column..self.declared.len()).collect(),
        });
    }

    fn expression(&mut self, node: &Node) -> Option<Expression> {
        Expression::read(node, &mut &self.names, self.diagnostics)
    }

    fn compile(&mut self, declared: Declared<'_>) -> Option<Compiled> {
        Some(Compiled::Ready(match declared {
            Declared::Listed(axis, Cells::Written(nodes)) => Definition::Listed {
                axis,
                values: read_all(nodes, |node| self.expression(node))?,
            },
            Declared::Listed(axis, Cells::Known(values)) => Definition::Listed {
                axis,
                values: values.into_iter().map(Expression::constant).collect(),
            },
            Declared::Range(axis, entry) => return self.compile_range(axis, entry),
            Declared::Formula(node) => Definition::Formula(self.expression(node)?),
            Declared::Searched => Definition::Searched,
            Declared::Broken => return None,
        }))
    }

    fn compile_range(&mut self, axis: usize, entry: &Entry) -> Option<Compiled> {
        let errors = self.diagnostics.error_count();
        let table = Table::open(
            &entry.node,
            &format!("the axis `{}`", entry.key),
            schema::RANGE_KEYS,
            self.diagnostics,
        )?;
        let log = table.or_default("scale", false, |node| {
            node.keyword("scale", schema::LOG_SCALE, self.diagnostics)
        });
        let (step, points) = (table.get("step"), table.get("points"));
        if step.is_some() && points.is_some() {
            self.diagnostics.error(Diagnostic::new(
                &table.span,
                "a range takes `step` or `points`, not both",
            ));
        } else if log == Some(true) && !table.mentions("points") {
            self.diagnostics.error(Diagnostic::new(
                &table.span,
                "a log scale needs `points`, and takes no `step`",
            ));
        }
        let ends = ["from", "to"].map(|end| {
            table
                .require(end, self.diagnostics)
                .and_then(|node| self.expression(node))
        });
        let spacing = step
            .or(points)
            .map_or(Some(Expression::constant(1.0)), |node| {
                self.expression(node)
            });
        let numbers = ends.into_iter().chain([spacing]).collect::<Option<_>>()?;
        (self.diagnostics.error_count() == errors).then_some(Compiled::Range {
            axis,
            numbers,
            by_points: points.is_some(),
            log: log?,
        })
    }

    /// The steps that compute the varying columns, and the values of the others.
    fn define(&mut self) -> (Vec<Step>, Vec<f64>) {
        let (mut places, mut compiled) = (Vec::new(), Vec::new());
        for (name, value, declared) in std::mem::take(&mut self.declared) {
            places.push((name, value));
            compiled.push(
                self.compile(declared)
                    .unwrap_or(Compiled::Ready(Definition::Broken)),
            );
        }
        let needs: Vec<Vec<usize>> = compiled.iter().map(Compiled::needs).collect();
        let ordering = ordering::order(&needs);
        for cycle in &ordering.cycles {
            let text = ordering::cycle_text(cycle, |column| &self.names.columns[column].name);
            let error = Diagnostic::new(
                &places[cycle[0]].0,
                format!("these parameters define each other in a cycle: {text}"),
            );
            self.diagnostics
                .error(error.help("give one of them a value that does not use the others"));
            cycle
                .iter()
                .for_each(|&column| compiled[column] = Compiled::Ready(Definition::Broken));
        }
        let (mut steps, mut constants) = (Vec::new(), vec![f64::NAN; compiled.len()]);
        for column in ordering.sequence {
            let inherited: Dependence = needs[column]
                .iter()
                .map(|&needed| self.names.columns[needed].dependence)
                .collect();
            let compiled =
                std::mem::replace(&mut compiled[column], Compiled::Ready(Definition::Broken));
            let definition = self
                .settle(compiled, inherited, &constants, &places[column].1)
                .unwrap_or(Definition::Broken);
            let dependence = inherited | definition.own_dependence();
            self.names.columns[column].dependence = dependence;
            match definition {
                Definition::Formula(formula) if dependence == Dependence::NONE => {
                    constants[column] = formula.evaluate(&constants)
                }
                definition => steps.push(Step {
                    column,
                    dependence,
                    definition,
                }),
            }
        }
        (steps, constants)
    }

    /// Finishes a definition once all that it reads is defined.
    fn settle(
        &mut self,
        compiled: Compiled,
        inherited: Dependence,
        constants: &[f64],
        span: &Span,
    ) -> Option<Definition> {
        let mut reject = |message: String| self.diagnostics.reject(Diagnostic::new(span, message));
        match compiled {
            Compiled::Ready(Definition::Formula(formula)) if inherited == Dependence::NONE && formula.evaluate(constants).is_nan() => {
                reject("this expression gives NaN (not a number), as 0 / 0 and sqrt(-1) do".to_owned())
            }
            Compiled::Ready(definition) => Some(definition),
            Compiled::Range { .. } if inherited.overlaps(Dependence::BROKEN) => None,
            Compiled::Range { .. } if inherited != Dependence::NONE => {
                reject("a range can use only constants: sweep the widest range, and narrow it with `where`".to_owned())
            }
            Compiled::Range { axis, numbers, by_points, log } => {
                let [from, to, spacing] = [0, 1, 2].map(|number| numbers[number].evaluate(constants));
                if ![from, to, spacing].iter().all(|number| number.is_finite()) {
                    return reject("a range needs finite numbers: to include `inf`, list the values".to_owned());
                }
                let range = match if by_points { Range::spaced(from, to, spacing, log) } else { Range::stepped(from, to, spacing) } {
                    Ok(range) => range,
                    Err(message) => return reject(message),
                };
                let last = range.value(range.len - 1);
                if last != to {
                    let message = format!("the axis `{}` ends at {last}, since steps of {spacing} miss {to}", self.axes[axis].name);
                    self.diagnostics.warn(Diagnostic::new(span, message));
                }
                self.axes[axis].len = range.len;
                Some(Definition::Range { axis, range })
            }
        }
    }

    fn filter(&mut self, node: &Node) -> Option<Expression> {
        node.text(self.diagnostics)?;
        let filter = self.expression(node)?;
        if self.names.dependence(&filter).overlaps(Dependence::SEARCH) {
            let error = Diagnostic::new(
                &node.span,
                "`where` cannot use the searched parameter, which has no value yet",
            );
            return self
                .diagnostics
                .reject(error.help("bound it with `from` and `to` in [search]"));
        }
        Some(filter)
    }

    fn size(&mut self, parameters: &Parameters) -> u64 {
        let size: f64 = self.axes.iter().map(|axis| axis.len as f64).product();
        if size <= limits::GRID_POINTS as f64 {
            return size as u64;
        }
        let longest = self
            .axes
            .iter()
            .max_by_key(|axis| axis.len)
            .map(|axis| &axis.name);
        let span = parameters
            .grid
            .iter()
            .find(|entry| Some(&entry.key) == longest)
            .map(|entry| entry.node.span.clone());
        let message = format!(
            "the grid has {size:.3e} points, and the limit on grid points is {}",
            limits::GRID_POINTS
        );
        self.diagnostics.error(Diagnostic {
            span,
            ..Diagnostic::unplaced(message).help("shorten an axis; this is the longest")
        });
        1
    }
}

impl Compiled {
    fn needs(&self) -> Vec<usize> {
        let expressions = match self {
            Self::Ready(Definition::Formula(formula)) => std::slice::from_ref(formula),
            Self::Ready(Definition::Listed {
                values: expressions,
                ..
            })
            | Self::Range {
                numbers: expressions,
                ..
            } => expressions,
            Self::Ready(_) => &[],
        };
        expressions.iter().flat_map(Expression::variables).collect()
    }
}

impl Definition {
    fn own_dependence(&self) -> Dependence {
        match self {
            Self::Listed { axis, .. } | Self::Range { axis, .. } => Dependence::axis(*axis),
            Self::Formula(_) => Dependence::NONE,
            Self::Searched => Dependence::SEARCH,
            Self::Broken => Dependence::BROKEN,
        }
    }
}
