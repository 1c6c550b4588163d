//! `--set NAME=VALUE`, applied to the tree before anything is read from it.

use super::diagnostics::{Diagnostic, Diagnostics};
use super::syntax::{self, Entry, Node, Value};

/// The entries of `[grid]` and `[params]`.
pub(super) struct Parameters {
    pub grid: Vec<Entry>,
    pub params: Vec<Entry>,
}

impl Parameters {
    pub fn apply(&mut self, argument: &str, diagnostics: &mut Diagnostics) {
        let offset = diagnostics.add_document("--set", argument);
        let Some(setting) = parse(argument, offset, diagnostics) else {
            return;
        };
        let position =
            |entries: &[Entry]| entries.iter().position(|entry| entry.key == setting.key);
        let is_axis = matches!(setting.node.value, Value::List(_) | Value::Table(_));
        match (position(&self.grid), position(&self.params)) {
            (Some(axis), _) => self.grid[axis] = setting,
            (None, Some(param)) if is_axis => {
                self.params.remove(param);
                self.grid.push(setting);
            }
            (None, Some(param)) => self.params[param] = setting,
            (None, None) if setting.key == "where" => self.grid.push(setting),
            (None, None) => diagnostics.error(self.unknown(&setting)),
        }
    }

    fn unknown(&self, setting: &Entry) -> Diagnostic {
        let name = &setting.key;
        let error = Diagnostic::new(
            &setting.key_span,
            format!("`--set` names `{name}`, which is neither a param nor an axis"),
        );
        let pairs_it = |axis: &&Entry| matches!(&axis.node.value, Value::List(cases) if cases.iter().any(|case| case.get(name).is_some()));
        match self.grid.iter().find(pairs_it) {
            Some(axis) => error.help(format!(
                "it moves with the other names of the axis `{}`: set that whole axis",
                axis.key
            )),
            None => error.suggest(
                name,
                self.grid.iter().chain(&self.params).map(|entry| &entry.key),
            ),
        }
    }
}

fn parse(argument: &str, offset: usize, diagnostics: &mut Diagnostics) -> Option<Entry> {
    let whole = offset..offset + argument.len();
    let Some((name, value)) = argument
        .split_once('=')
        .filter(|(_, value)| !value.trim().is_empty())
    else {
        return diagnostics.reject(
            Diagnostic::new(&whole, "`--set` takes NAME=VALUE")
                .help("for example, --set 'K=[8, 16]'"),
        );
    };
    let start = whole.end - value.trim_start().len();
    let value = value.trim();
    let span = start..start + value.len();
    let node = match syntax::parse_value(value, start, diagnostics) {
        Ok(node) => node,
        Err(cause) if value.starts_with(['[', '{', '"', '\'']) => {
            return diagnostics.reject(Diagnostic::new(
                &span,
                format!("`--set` needs a TOML value: {cause}"),
            ));
        }
        // The shell has eaten the quotes of an expression.
        Err(_) => Node {
            span,
            value: Value::Text(value.to_owned()),
        },
    };
    Some(Entry {
        key: name.trim().to_owned(),
        key_span: offset..offset + name.len(),
        node,
    })
}
