//! LP files, as CPLEX, Gurobi and dimod write them, whose variables are binary or fixed and have no constraints.

use std::collections::HashMap;
use std::iter::Peekable;

use super::CONSTRAINED;
use super::lp_tokens::{Section, Token, heading, lines, tokens};
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::text::Text;

const PYOMOS_CONSTANT: &str = "ONE_VAR_CONSTANT";

pub(crate) fn is_lp(text: &Text<'_>) -> bool {
    let mut headings = lines(text).map(|line| heading(line.1));
    matches!(headings.next(), Some(Some((Section::Minimize | Section::Maximize, _))))
        && headings.flatten().any(|(section, rest)| {
            rest.trim().is_empty() && !matches!(section, Section::Minimize | Section::Maximize)
        })
}

struct Variable<'a> {
    name: &'a str,
    line: usize,
    /// By default from 0 up.
    range: [f64; 2],
    is_integer: bool,
}

/// A coefficient, and up to two variables.
type Term = (f64, [Option<usize>; 2]);

#[derive(Default)]
struct Model<'a> {
    places: HashMap<&'a str, usize>,
    variables: Vec<Variable<'a>>,
    terms: Vec<Term>,
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (mut model, mut section, mut minimize) = (Model::default(), None, None);
    let (mut objective, mut binaries) = (Vec::new(), Vec::new());
    for (line, mut rest) in lines(text) {
        if let Some((opened, after)) = heading(rest) {
            model.add_objective(std::mem::take(&mut objective))?;
            if matches!(opened, Section::Minimize | Section::Maximize) {
                require!(minimize.replace(opened == Section::Minimize).is_none(), at line, "there is a second objective");
            }
            (section, rest) = (Some(opened), after);
        }
        let tokens = tokens(rest).map_err(|error| error.on_line(Some(line)))?;
        match section
            .filter(|_| minimize.is_some())
            .ok_or_else(|| Error::at(line, "expected Minimize or Maximize"))?
        {
            _ if tokens.is_empty() => {}
            Section::Minimize | Section::Maximize => {
                objective.extend(tokens.into_iter().map(|token| (line, token)))
            }
            // Pyomo holds its variable for the constant by a row.
            Section::Constraints if tokens.iter().all(is_of_pyomos_constant) => {
                let place = model.place(line, PYOMOS_CONSTANT);
                model.variables[place].range = [1.0; 2];
            }
            Section::Constraints => return Err(Error::at(line, CONSTRAINED)),
            Section::Bounds => model
                .add_bound(line, &tokens)
                .ok_or_else(|| Error::at(line, "expected a bound such as 0 <= x <= 1"))?,
            Section::End => return Err(Error::at(line, "there is more after End")),
            section => {
                for token in tokens {
                    let Token::Name(name) = token else {
                        return Err(Error::at(line, "expected the names of variables"));
                    };
                    let place = model.place(line, name);
                    model.variables[place].is_integer = true;
                    binaries.extend((section == Section::Binaries).then_some(place));
                }
            }
        }
    }
    require!(section == Some(Section::End), "the file is cut short: it has no End line");
    for place in binaries {
        let range = &mut model.variables[place].range;
        *range = [range[0].max(0.0), range[1].min(1.0)];
    }
    Ok(Content { minimize, ..model.into_content()? })
}

fn is_of_pyomos_constant(token: &Token<'_>) -> bool {
    match *token {
        Token::Name(name) => name.trim_start_matches("c_e_") == PYOMOS_CONSTANT,
        Token::Number(value) => value == 1.0,
        Token::Sign(sign) => ":+=".contains(sign),
    }
}

impl<'a> Model<'a> {
    fn place(&mut self, line: usize, name: &'a str) -> usize {
        *self.places.entry(name).or_insert_with(|| {
            self.variables.push(Variable { name, line, range: [0.0, f64::INFINITY], is_integer: false });
            self.variables.len() - 1
        })
    }

    fn add_objective(&mut self, tokens: Vec<(usize, Token<'a>)>) -> Result<()> {
        let label = if matches!(tokens[..], [_, (_, Token::Sign(':')), ..]) { 2 } else { 0 };
        let last_line = tokens.last().map_or(0, |token| token.0);
        let mut tokens = tokens.into_iter().skip(label).peekable();
        let is_whole = self.add_sum(&mut tokens, true).is_some() && tokens.peek().is_none();
        require!(is_whole, at tokens.peek().map_or(last_line, |token| token.0), "the objective is not a sum of linear and quadratic terms here");
        Ok(())
    }

    /// Reads terms up to the end or a `]`. Returns `None` at a token that fits no term.
    fn add_sum(
        &mut self,
        tokens: &mut Peekable<impl Iterator<Item = (usize, Token<'a>)>>,
        is_outermost: bool,
    ) -> Option<()> {
        let mut is_first = true;
        while tokens.peek().is_some_and(|token| token.1 != Token::Sign(']')) {
            let signs: Vec<_> =
                std::iter::from_fn(|| tokens.next_if(|token| matches!(token.1, Token::Sign('+' | '-'))))
                    .collect();
            (std::mem::take(&mut is_first) || !signs.is_empty()).then_some(())?;
            let sign =
                signs.iter().fold(1.0, |sign, token| if token.1 == Token::Sign('-') { -sign } else { sign });
            if is_outermost && skip(tokens, '[') {
                let first = self.terms.len();
                self.add_sum(tokens, false).filter(|()| skip(tokens, ']'))?;
                let divisor =
                    if skip(tokens, '/') { number(tokens).filter(|&divisor| divisor > 0.0)? } else { 1.0 };
                self.terms[first..].iter_mut().for_each(|term| term.0 *= sign / divisor);
                continue;
            }
            let coefficient = number(tokens);
            let has_star = coefficient.is_some() && skip(tokens, '*');
            let one = self.variable(tokens);
            let other = match one {
                None => coefficient.filter(|_| !has_star).map(|_| None)?,
                Some(_) if skip(tokens, '^') => number(tokens).filter(|&power| power == 2.0).map(|_| one)?,
                Some(_) if skip(tokens, '*') => Some(self.variable(tokens)?),
                Some(_) => None,
            };
            self.terms.push((sign * coefficient.unwrap_or(1.0), [one, other]));
        }
        Some(())
    }

    fn variable(&mut self, tokens: &mut Peekable<impl Iterator<Item = (usize, Token<'a>)>>) -> Option<usize> {
        let &(line, Token::Name(name)) = tokens.peek()? else { return None };
        tokens.next();
        Some(self.place(line, name))
    }

    fn add_bound(&mut self, line: usize, tokens: &[Token<'a>]) -> Option<()> {
        let at = tokens.iter().position(|token| matches!(token, Token::Name(_)))?;
        let Token::Name(name) = tokens[at] else { return None };
        let place = self.place(line, name);
        let range = &mut self.variables[place].range;
        let value = |tokens: &[Token<'_>]| match *tokens {
            [Token::Number(value)] | [Token::Sign('+'), Token::Number(value)] => Some(value),
            [Token::Sign('-'), Token::Number(value)] => Some(-value),
            _ => None,
        };
        let mut limit = |sign: char, side_of_less: usize, value: f64| {
            match sign {
                '<' => range[side_of_less] = value,
                '>' => range[1 - side_of_less] = value,
                '=' => *range = [value; 2],
                _ => return None,
            }
            Some(())
        };
        match &tokens[..at] {
            [] => {}
            [number @ .., Token::Sign(sign)] => limit(*sign, 0, value(number)?)?,
            _ => return None,
        }
        match &tokens[at + 1..] {
            [] => (at > 0).then_some(()),
            [Token::Name(word)] if word.eq_ignore_ascii_case("free") => limit('<', 0, f64::NEG_INFINITY),
            [Token::Sign(sign), number @ ..] => limit(*sign, 1, value(number)?),
            _ => None,
        }
    }

    /// A fixed variable, such as the one that Gurobi makes for a constant, is replaced by its value.
    fn into_content(self) -> Result<Content> {
        let (mut names, mut fixed, mut meanings) = (Vec::new(), Vec::new(), Vec::new());
        for &Variable { name, line, range, is_integer } in &self.variables {
            let [low, high] = if is_integer { [range[0].ceil(), range[1].floor()] } else { range };
            require!(low == high || is_integer && [low, high] == [0.0, 1.0], at line, "the variable {name} is not binary, and only binary ones are solved");
            meanings.push(if low == high { (low, None) } else { (1.0, Some(names.len() as u32)) });
            if low == high { fixed.push(format!("{name} = {low}")) } else { names.push(name.to_owned()) }
        }
        let mut content = Content::model(names, Layout::Qubo)?;
        for (coefficient, variables) in self.terms {
            let [(one_factor, one), (other_factor, other)] =
                variables.map(|place| place.map_or((1.0, None), |place| meanings[place]));
            let value = coefficient * one_factor * other_factor;
            match one.or(other).zip(other.or(one)) {
                Some((i, j)) => content.entries.push((i, j, value)),
                None => content.offset += value,
            }
        }
        fixed.truncate(20);
        content
            .remarks
            .extend((!fixed.is_empty()).then(|| format!("fixed, and so left out: {}", fixed.join(", "))));
        Ok(content)
    }
}

fn skip<'a>(tokens: &mut Peekable<impl Iterator<Item = (usize, Token<'a>)>>, sign: char) -> bool {
    tokens.next_if(|token| token.1 == Token::Sign(sign)).is_some()
}

fn number<'a>(tokens: &mut Peekable<impl Iterator<Item = (usize, Token<'a>)>>) -> Option<f64> {
    let &(_, Token::Number(value)) = tokens.peek()? else { return None };
    tokens.next();
    Some(value)
}
