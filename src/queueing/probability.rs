//! Checks on the probabilities that users give, with messages that name the likely mistake.

use super::error::{ModelError, shown};
use super::markov::Matrix;

/// How far from 1 a sum of probabilities may be.
pub(super) const SUM_TOLERANCE: f64 = 1e-9;
/// How far outside [0, 1] arithmetic such as `1 - 0.9 - 0.1` can land.
pub(super) const ROUNDING: f64 = 1e-15;

fn fault(value: f64) -> Option<&'static str> {
    if value.is_nan() {
        Some("not a number; look for 0 / 0, or the root or logarithm of a negative value")
    } else if value < -ROUNDING {
        Some("negative; a probability lies between 0 and 1")
    } else if value > 1.0 + ROUNDING {
        Some("above 1; a probability lies between 0 and 1")
    } else {
        None
    }
}

pub(super) fn probability(field: &'static str, value: f64) -> Result<f64, ModelError> {
    match fault(value) {
        None => Ok(value.clamp(0.0, 1.0)),
        Some(fault) => Err(ModelError::new(
            field,
            format!("is {}, which is {fault}", shown(value)),
        )),
    }
}

/// A mean number of slots or cells, of which there is always at least one.
pub(super) fn mean_count(field: &'static str, value: f64) -> Result<f64, ModelError> {
    if value.is_finite() && value >= 1.0 - ROUNDING {
        return Ok(value.max(1.0));
    }
    let problem = format!(
        "is {}, but must be a finite number of at least 1",
        shown(value)
    );
    Err(ModelError::new(field, problem))
}

/// Checks each entry of a list, or of the given row of a matrix, and removes rounding.
pub(super) fn check_entries(
    field: &'static str,
    row: Option<usize>,
    entries: &mut [f64],
) -> Result<(), ModelError> {
    for (index, entry) in entries.iter_mut().enumerate() {
        if let Some(fault) = fault(*entry) {
            let place = match row {
                Some(row) => format!("row {}, column {}", row + 1, index + 1),
                None => format!("entry {}", index + 1),
            };
            let problem = format!("has {} in {place}, which is {fault}", shown(*entry));
            return Err(ModelError::new(field, problem));
        }
        *entry = entry.clamp(0.0, 1.0);
    }
    Ok(())
}

/// Checks a list of probabilities that should sum to 1, and scales it so that it does.
pub(super) fn normalize(
    field: &'static str,
    row: Option<usize>,
    entries: &mut [f64],
) -> Result<(), ModelError> {
    check_entries(field, row, entries)?;
    let sum: f64 = entries.iter().sum();
    if !is_one(sum) {
        return Err(wrong_sum(field, row, sum, false));
    }
    entries.iter_mut().for_each(|entry| *entry /= sum);
    Ok(())
}

fn is_one(sum: f64) -> bool {
    (sum - 1.0).abs() <= SUM_TOLERANCE
}

fn wrong_sum(field: &'static str, row: Option<usize>, sum: f64, by_columns: bool) -> ModelError {
    let subject = row.map_or("sums".to_owned(), |row| format!("row {} sums", row + 1));
    let remedy = if by_columns {
        "the columns sum to 1, so the matrix seems to be given by columns: transpose it, so that \
         row i holds the chances of moving from state i"
    } else if (sum - 1.0).abs() <= 0.0201 {
        "if these are rounded decimals, write them exactly, as in \"1/3\" or \"1 - 0.333\""
    } else {
        "correct an entry, or write one as 1 minus the others"
    };
    ModelError::new(
        field,
        format!("{subject} to {}, not 1; {remedy}", shown(sum)),
    )
}

/// A square matrix of probabilities, whatever its row sums.
pub(super) fn square<R: AsRef<[f64]>>(
    field: &'static str,
    rows: &[R],
) -> Result<Matrix, ModelError> {
    let size = rows.len();
    if size == 0 {
        return Err(ModelError::new(
            field,
            "is empty; give one row for each state",
        ));
    }
    if let Some(index) = rows.iter().position(|row| row.as_ref().len() != size) {
        let problem = format!(
            "is not square: it has {size} rows, but row {} has {} entries; give every row one \
             entry for each state",
            index + 1,
            rows[index].as_ref().len()
        );
        return Err(ModelError::new(field, problem));
    }
    let mut matrix = Matrix::zeros(size, size);
    for (index, row) in rows.iter().enumerate() {
        matrix.row_mut(index).copy_from_slice(row.as_ref());
        check_entries(field, Some(index), matrix.row_mut(index))?;
    }
    Ok(matrix)
}

/// Checks that square matrices add up to a stochastic one, and scales their rows so that they do.
pub(super) fn normalize_rows(field: &'static str, parts: &mut [Matrix]) -> Result<(), ModelError> {
    let size = parts[0].rows();
    for row in 0..size {
        let sum: f64 = parts.iter().flat_map(|part| part.row(row)).sum();
        if !is_one(sum) {
            let column_sum = |column| -> f64 {
                parts
                    .iter()
                    .flat_map(|part| (0..size).map(move |row| part[(row, column)]))
                    .sum()
            };
            let by_columns = (0..size).all(|column| is_one(column_sum(column)));
            return Err(wrong_sum(field, Some(row), sum, by_columns));
        }
        if sum != 1.0 {
            parts
                .iter_mut()
                .flat_map(|part| part.row_mut(row))
                .for_each(|entry| *entry /= sum);
        }
    }
    Ok(())
}

pub(super) fn stochastic<R: AsRef<[f64]>>(
    field: &'static str,
    rows: &[R],
) -> Result<Matrix, ModelError> {
    let mut matrix = square(field, rows)?;
    normalize_rows(field, std::slice::from_mut(&mut matrix))?;
    Ok(matrix)
}

/// Checks that a list has one entry for each of `expected` things.
pub(super) fn same_length(
    field: &'static str,
    length: usize,
    expected: usize,
    things: &str,
) -> Result<(), ModelError> {
    if length == expected {
        return Ok(());
    }
    let problem = format!("has {length} entries for {expected} {things}; give one for each");
    Err(ModelError::new(field, problem))
}
