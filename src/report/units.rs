//! The units of fields, and of the parameters that fill them.

use crate::results::Unit;

/// A parameter that stands alone in one of these fields has the field's unit.
const FIELD_UNITS: &[(&str, Unit)] = &[
    ("capacity", Unit::Cells),
    ("batch", Unit::Cells),
    ("mean_cells", Unit::Cells),
    ("cells", Unit::Cells),
    ("servers", Unit::Servers),
    ("channel", Unit::OpportunitiesPerSlot),
    ("open", Unit::Slots),
    ("offset", Unit::Slots),
    ("copies", Unit::Sources),
    ("service", Unit::Slots),
    ("gap", Unit::Slots),
    ("mean_burst", Unit::Slots),
    ("mean_high", Unit::Slots),
    ("mean_silence", Unit::Slots),
    ("period", Unit::Slots),
    ("window", Unit::Slots),
    ("slots", Unit::Slots),
    ("rate", Unit::CellsPerSlot),
    ("rates", Unit::CellsPerSlot),
    ("peak", Unit::CellsPerSlot),
];

/// The unit of a field of `table`.
pub(super) fn field_unit(table: &toml::Table, key: &str) -> Option<Unit> {
    if key == "service" && table.contains_key("channel") {
        return Some(Unit::Steps);
    }
    let (_, unit) = FIELD_UNITS.iter().find(|(field, _)| *field == key)?;
    Some(*unit)
}

/// Collects the units of the fields whose whole value is `name`.
fn field_units(value: &toml::Value, name: &str, unit: Option<Unit>, found: &mut Vec<Unit>) {
    match value {
        toml::Value::String(text) if text.trim() == name => found.extend(unit),
        toml::Value::Array(items) => items
            .iter()
            .for_each(|item| field_units(item, name, unit, found)),
        toml::Value::Table(table) => {
            for (key, value) in table {
                let own = field_unit(table, key);
                // The mean of a distribution has the unit of the field that holds the distribution.
                field_units(
                    value,
                    name,
                    if matches!(key.as_str(), "mean" | "value") {
                        unit
                    } else {
                        own
                    },
                    found,
                );
            }
        }
        _ => {}
    }
}

/// The unit of a parameter, if the fields of the experiment `tree` that it fills agree on one.
pub(super) fn parameter_unit(tree: &toml::Table, name: &str) -> Unit {
    let mut units = Vec::new();
    for section in ["source", "channel", "queue", "output", "simulation"]
        .into_iter()
        .filter_map(|key| tree.get(key))
    {
        field_units(section, name, None, &mut units);
    }
    units.dedup();
    if let [unit] = units[..] {
        unit
    } else {
        Unit::None
    }
}
