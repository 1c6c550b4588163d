//! The hash of all that decides an experiment's numbers.

pub(super) fn hash_of(mut tree: toml::Table, overrides: &[String]) -> String {
    tree.retain(|key, _| !matches!(key, "title" | "description" | "labels" | "plot"));
    let mut parts = Vec::new();
    flatten(&toml::Value::Table(tree), &mut parts);
    let canonical = serde_json::to_vec(&(parts, overrides)).expect("lists of text are JSON");
    blake3::hash(&canonical).to_string()
}

/// Spells a tree out in a way of our own, which no update of a library can change.
fn flatten(value: &toml::Value, parts: &mut Vec<String>) {
    match value {
        toml::Value::Table(table) => {
            parts.push(format!("table {}", table.len()));
            for (key, value) in table {
                parts.push(key.clone());
                flatten(value, parts);
            }
        }
        toml::Value::Array(items) => {
            parts.push(format!("list {}", items.len()));
            items.iter().for_each(|item| flatten(item, parts));
        }
        toml::Value::String(text) => parts.push(format!("text {text}")),
        toml::Value::Float(number) => parts.push(format!("float {:x}", number.to_bits())),
        toml::Value::Integer(integer) => parts.push(integer.to_string()),
        other => parts.push(other.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_follows_the_numbers_and_not_the_looks() {
        let hash_of = |text: &str, overrides: &[String]| hash_of(text.parse().unwrap(), overrides);
        let base = hash_of("[grid]\nK = [1, 2]", &[]);
        assert_eq!(
            base,
            hash_of(
                "title = 'new'\n# note\n[grid]\nK=[1,2]\n[[plot]]\nx = 'K'",
                &[]
            )
        );
        assert_ne!(base, hash_of("[grid]\nK = [1, 3]", &[]));
        assert_ne!(base, hash_of("[grid]\nK = [1, 2]", &["K=3".to_owned()]));
    }
}
