//! Precedence climbing. From loosest to tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`,
//! a sign, `^`. So `-x^2` is `-(x^2)`, and `^` groups to the right.

use super::lexer::{self, Token};
use super::{Expression, FUNCTIONS, Function, Scope, Step, Symbol, equal, is_true};
use crate::experiment::diagnostics::{Diagnostic, Span};
use crate::experiment::{limits, typography};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
}

type Operation = fn(f64, f64) -> f64;

/// How tightly an operator binds, how tightly those in its right operand must, and what it does.
fn operator(sign: &str) -> Option<(Binding, Binding, Operation)> {
    use Binding::{And, Comparison, Or, Power, Product, Sum};
    Some(match sign {
        "or" => (Or, And, |a, b| f64::from(is_true(a) || is_true(b))),
        "and" => (And, Comparison, |a, b| f64::from(is_true(a) && is_true(b))),
        "<" => (Comparison, Sum, |a, b| f64::from(a < b && !equal(a, b))),
        ">" => (Comparison, Sum, |a, b| f64::from(a > b && !equal(a, b))),
        "<=" => (Comparison, Sum, |a, b| f64::from(a < b || equal(a, b))),
        ">=" => (Comparison, Sum, |a, b| f64::from(a > b || equal(a, b))),
        "==" => (Comparison, Sum, |a, b| f64::from(equal(a, b))),
        "!=" => (Comparison, Sum, |a, b| {
            f64::from(!equal(a, b) && !a.is_nan() && !b.is_nan())
        }),
        "+" => (Sum, Product, |a, b| a + b),
        "-" => (Sum, Product, |a, b| a - b),
        "*" => (Product, Power, |a, b| a * b),
        "/" => (Product, Power, |a, b| a / b),
        "^" => (Power, Power, f64::powf),
        _ => return None,
    })
}

/// The errors' spans are positions in `text`.
pub(super) fn parse(text: &str, scope: &mut dyn Scope) -> Result<Expression, Vec<Diagnostic>> {
    let mut parser = Parser {
        text,
        scope,
        token: Token::End,
        span: 0..0,
        depth: 0,
        steps: Vec::new(),
        errors: Vec::new(),
    };
    if let Err(error) = parser.whole() {
        parser.errors.push(error);
    }
    if parser.errors.is_empty() {
        Ok(Expression {
            steps: parser.steps.into(),
        })
    } else {
        Err(parser.errors)
    }
}

struct Parser<'t, 's> {
    text: &'t str,
    scope: &'s mut dyn Scope,
    token: Token<'t>,
    span: Span,
    depth: usize,
    steps: Vec<Step>,
    /// Unknown names, which do not stop the parse.
    errors: Vec<Diagnostic>,
}

type Parsed = Result<(), Diagnostic>;

impl Parser<'_, '_> {
    fn whole(&mut self) -> Parsed {
        self.advance()?;
        self.expression(Binding::Or)?;
        self.expect(Token::End, "an operator")
    }

    fn advance(&mut self) -> Parsed {
        (self.token, self.span) = lexer::next(self.text, self.span.end, self.scope)?;
        Ok(())
    }

    fn expect(&mut self, token: Token<'_>, expected: &str) -> Parsed {
        if self.token == token {
            self.advance()
        } else {
            Err(self.unexpected(expected))
        }
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let digit = |c: char| c.is_ascii_digit();
        let start = self.text[..self.span.start].trim_end_matches(digit).len();
        let end = self.text.len() - self.text[self.span.end..].trim_start_matches(digit).len();
        let found = match self.token {
            Token::Sign(",") if start < self.span.start && end > self.span.end => {
                return typography::decimal_comma_error(&(start..end), &self.text[start..end]);
            }
            Token::End => "the end of the expression".to_owned(),
            _ => format!("`{}`", &self.text[self.span.clone()]),
        };
        Diagnostic::new(&self.span, format!("expected {expected}, found {found}"))
    }

    /// Parses operators that bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: Binding) -> Parsed {
        self.operand()?;
        let mut compared = false;
        while let Token::Sign(sign) = self.token
            && let Some((binding, right, operation)) = operator(sign)
            && binding >= loosest
        {
            if compared && binding == Binding::Comparison {
                return Err(Diagnostic::new(&self.span, "comparisons cannot be chained")
                    .help("join them with `and`, as in `0 < x and x < 1`"));
            }
            compared = binding == Binding::Comparison;
            if binding == Binding::Power {
                self.nested(right)?;
            } else {
                self.advance()?;
                self.expression(right)?;
            }
            self.steps.push(Step::Binary(sign, operation));
        }
        Ok(())
    }

    /// Skips the present token, and parses what it opens.
    fn nested(&mut self, loosest: Binding) -> Parsed {
        if self.depth == limits::EXPRESSION_DEPTH {
            let message = format!(
                "this expression is nested too deeply: the depth limit is {}",
                limits::EXPRESSION_DEPTH
            );
            return Err(
                Diagnostic::new(&self.span, message).help("give its parts names in [params]")
            );
        }
        self.depth += 1;
        self.advance()?;
        self.expression(loosest)?;
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Parsed {
        match self.token {
            Token::Number(number) => {
                self.steps.push(Step::Constant(number));
                self.advance()
            }
            Token::Sign("(") => {
                self.nested(Binding::Or)?;
                self.expect(Token::Sign(")"), "`)`")
            }
            Token::Sign("+") => self.nested(Binding::Power),
            Token::Sign("-") => self.prefixed(Binding::Power, Step::Unary("-", |a| -a)),
            Token::Sign("not") => self.prefixed(
                Binding::Comparison,
                Step::Unary("not", |a| f64::from(!is_true(a))),
            ),
            Token::Name(name) => {
                let span = self.span.clone();
                self.advance()?;
                if self.token == Token::Sign("(") {
                    self.call(name, &span)
                } else {
                    self.name(name, &span)
                }
            }
            _ => Err(self.unexpected("a number or a name")),
        }
    }

    fn prefixed(&mut self, loosest: Binding, step: Step) -> Parsed {
        self.nested(loosest)?;
        self.steps.push(step);
        Ok(())
    }

    fn name(&mut self, name: &str, span: &Span) -> Parsed {
        const MOST_UNKNOWN_NAMES: usize = 20;
        match self.scope.look_up(name) {
            Ok(Symbol::Number(position)) => self.steps.push(Step::Variable(position)),
            Ok(Symbol::Label(position, _)) => return self.label_test(name, position, span),
            Err(_) if name.eq_ignore_ascii_case("inf") => {
                self.steps.push(Step::Constant(f64::INFINITY))
            }
            Err(_) if name.eq_ignore_ascii_case("nan") => {
                self.errors.push(Diagnostic::new(
                    span,
                    "NaN (not a number) cannot be a value",
                ));
            }
            Err(error) => {
                let error = error.at(span);
                if self.errors.len() >= MOST_UNKNOWN_NAMES {
                    return Err(error);
                }
                self.errors.push(error);
            }
        }
        Ok(())
    }

    /// `label == 'voice'`, the one use of a label.
    fn label_test(&mut self, name: &str, position: usize, span: &Span) -> Parsed {
        let misuse = |labels: &[String]| {
            let example = labels
                .iter()
                .find(|label| label.parse::<f64>().is_err())
                .or(labels.first());
            let example = example.map_or("", String::as_str);
            Diagnostic::new(
                span,
                format!(
                    "`{name}` is a label, not a number: one of its values is the text `{example}`"
                ),
            )
            .help(format!(
                "a label can only be compared, as in `{name} == '{example}'`"
            ))
        };
        let test = match self.token {
            Token::Sign(sign @ ("==" | "!=")) => {
                operator(sign).map(|(_, _, operation)| Step::Binary(sign, operation))
            }
            _ => None,
        };
        self.advance()?;
        let Ok(Symbol::Label(_, labels)) = self.scope.look_up(name) else {
            return Err(misuse(&[]));
        };
        let (Some(test), Token::Label(label)) = (test, self.token) else {
            return Err(misuse(labels));
        };
        let Some(index) = labels.iter().position(|known| known == label) else {
            return Err(
                Diagnostic::new(&self.span, format!("`{name}` is never `{label}`"))
                    .suggest(label, labels),
            );
        };
        self.steps
            .extend([Step::Variable(position), Step::Constant(index as f64), test]);
        self.advance()
    }

    fn call(&mut self, name: &str, span: &Span) -> Parsed {
        let Some(&(name, function)) = FUNCTIONS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
        else {
            let error = Diagnostic::new(span, format!("unknown function `{name}`"));
            return Err(match name {
                "log" => error.help("write `ln` or `log10`"),
                _ => error.suggest(name, FUNCTIONS.map(|(known, _)| known)),
            });
        };
        self.nested(Binding::Or)?;
        match function {
            Function::OfOne(operation) => {
                self.steps.push(Step::Unary(name, operation));
                self.expect(
                    Token::Sign(")"),
                    &format!("`)`, since `{name}` takes one argument"),
                )
            }
            Function::OfMany(operation) => {
                if self.token != Token::Sign(",") {
                    return Err(self
                        .unexpected(&format!("`,`, since `{name}` takes two or more arguments")));
                }
                while self.token == Token::Sign(",") {
                    self.nested(Binding::Or)?;
                    self.steps.push(Step::Binary(name, operation));
                }
                self.expect(Token::Sign(")"), "`)`")
            }
        }
    }
}
