//! Edge lists with any ids: SNAP, KONECT, CSV and the like, and dimod's list of terms.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use super::attributes;
use super::measurement::Measurement;
use super::sizes::{check_declared_edges, declared_vertices};
use super::table::{Table, without_attributes};
use crate::angles;
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::legacy;
use crate::numbering::{numbered_by, vertex_order};
use crate::options::Kind;
use crate::text::{
    MOST_TITLES, Separator, Text, digits, is_comment, is_numeric, is_spreadsheet_error, unquote, whole,
};

/// Ids that are not plain numbers are numbered from here, in the order they first appear.
const FIRST_NAME: u64 = 1 << 62;

/// Added to the ids of the second side of a bipartite graph.
const SECOND_SIDE: u64 = 1 << 61;
/// Unix times from 1989 to 2100, in seconds.
const TIMES: std::ops::Range<f64> = 6e8..4.1e9;

/// What a header says of the rows.
#[derive(Clone, Copy, Default)]
struct Dialect {
    /// The two ends of an edge count their own vertices.
    is_two_sided: bool,
    /// A third column is the weight, and a fourth the time.
    is_konect: bool,
    /// The ids only name the variables, so those that are skipped do not exist.
    has_variable_names: bool,
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let mut content = parse_dialect(text, Dialect::default())?;
    if konect_header(text).is_some_and(|words| words[0] == "bip") {
        content
            .warnings
            .push("the header gives each column vertices of its own, which takes --format konect".into());
    }
    Ok(content)
}

/// The words of KONECT's first line, such as `% bip unweighted`.
fn konect_header(text: &Text<'_>) -> Option<Vec<String>> {
    let is_weighting = |word: &str| {
        word.ends_with("weighted") || word.ends_with("signed") || ["positive", "dynamic"].contains(&word)
    };
    let header = |line: &str| {
        let words = line[1..].split([' ', '\t', ',', ';', '|', '"', '%']).filter(|word| !word.is_empty());
        let words: Vec<String> = words.map(str::to_lowercase).collect();
        let is_whole = match &words[..] {
            [_] => line.starts_with('%'),
            [_, weighting] => is_weighting(weighting),
            _ => false,
        };
        (is_whole && ["sym", "asym", "bip"].contains(&words[0].as_str())).then_some(words)
    };
    let lines = text.lines().filter(|line| !line.is_empty()).map(|line| line.trim_start_matches('"'));
    lines.take_while(|line| line.starts_with(['%', '#'])).take(MOST_TITLES).find_map(header)
}

pub(super) fn is_konect(text: &Text<'_>) -> bool {
    konect_header(text).is_some()
}

pub(crate) fn parse_konect(text: &Text<'_>) -> Result<Content> {
    let is_two_sided = konect_header(text).is_some_and(|words| words[0] == "bip");
    parse_dialect(text, Dialect { is_two_sided, is_konect: true, ..Dialect::default() })
}

pub(crate) fn parse_coo(text: &Text<'_>, has_vartype: bool) -> Result<Content> {
    require!(
        has_vartype || text.options.kind.is_some(),
        ["no `# vartype=` header tells spins from binary variables: say which with " (as = "ising") " or " (as = "qubo") ", or give " (as = "graph")]
    );
    let content = parse_dialect(
        text,
        Dialect { has_variable_names: text.options.kind != Some(Kind::Qubo), ..Dialect::default() },
    )?;
    require!(!content.unweighted, "the terms have no values");
    Ok(content)
}

fn parse_dialect(text: &Text<'_>, dialect: Dialect) -> Result<Content> {
    let table = Table::new(text)?;
    let ends = table.ends();
    check_ends(&table, ends, text)?;
    let mut content = Content { layout: Layout::Triplets, ..Content::default() };
    if let Some(header) = table.header.as_ref().filter(|header| header.len() > ends[1].max(ends[0])) {
        content.remarks.push(format!("edges from {:?} to {:?}", header[ends[0]], header[ends[1]]));
    }
    let is_plain = !dialect.is_konect && !dialect.has_variable_names;
    let measurement = if is_plain { Measurement::of(&table, text, &mut content)? } else { None };
    let taken = [&ends[..], measurement.as_ref().map_or(&[], Measurement::columns)].concat();
    let keys = dict_keys(text)?;
    let (weight_column, weight_key) = match text.options.weight_column {
        None if dialect.is_konect && table.header.is_none() => ((table.width > 2).then_some(2), None),
        _ if keys.is_empty() => (weight_column(&table, &taken, text, &mut content)?, None),
        _ => (
            None,
            attributes::weight_name(keys.iter().map(|(&key, &is)| (key, is)), text.options, &mut content)?,
        ),
    };
    content.remarks.extend(weight_key.as_ref().map(|key| format!("weights from {key:?}")));
    // NumPy writes whole numbers as 1.000e+00.
    let ids_are_floats =
        ends.iter().all(|&end| table.all(end, |field| whole(field).is_some() && field.contains('.')));

    let (mut numbers, mut names, mut edges) = (text.numbers(), HashMap::new(), Vec::new());
    let (mut without_a_weight, mut measured, mut largest_angle) = (0, Vec::new(), 0.0);
    let needed = taken.iter().copied().chain(weight_column).max().unwrap_or(0) + 1;
    table.for_each_row(|rows| {
        let fields = without_attributes(&rows.fields);
        if fields.len() < needed
            || fields.len() > table.width
            || ends.iter().any(|&end| fields[end].is_empty())
        {
            let miscount = format_args!("expected {} fields, like the other rows, but found {}", table.width, fields.len());
            return Err(rows.empty_cell(needed).unwrap_or_else(|| rows.error(miscount)));
        }
        if let Some(&end) = ends.iter().find(|&&end| fields[end].starts_with('#') && is_spreadsheet_error(fields[end])) {
            return Err(rows.error(format_args!("{:?} is a spreadsheet's error, and no vertex", fields[end])));
        }
        let in_a_dict = || {
            let key = weight_key.as_ref().filter(|_| fields.len() < rows.fields.len())?;
            Some(attributes::pairs(rows.text_from(fields.len())).find(|pair| pair.0.eq_ignore_ascii_case(key))?.1)
        };
        let weight = weight_column.map(|column| fields[column]).or_else(in_a_dict);
        without_a_weight += usize::from(weight.is_none());
        let mut ids = ends.map(|end| id(fields[end], ids_are_floats, &mut names));
        if dialect.is_two_sided {
            require!(ids.iter().all(|&id| id < SECOND_SIDE), at rows.line, "the vertices of a two-sided list must be numbers");
            ids[1] += SECOND_SIDE;
        }
        if let Some(measurement) = measurement {
            measured.push(measurement.read((rows, ends), &mut numbers, &mut largest_angle)?);
        }
        edges.push((ids, weight.map_or(Ok(1.0), |field| numbers.real(rows, field))?));
        Ok(())
    })?;
    numbers.finish()?;
    content.unweighted = without_a_weight == edges.len();
    if !content.unweighted {
        content.warn_of_missing_weights(without_a_weight);
    }
    content.remarks.extend(content.unweighted.then(|| "no weights".into()));
    if table.header.is_none() && text.options.header.is_none() && weight_column.is_none() && edges.len() > 2 {
        let is_lone_name = |id: &u64| *id >= FIRST_NAME && edges[1..].iter().all(|edge| !edge.0.contains(id));
        require!(
            !(edges[0].0.iter().all(is_lone_name) || names.len() == 1 && edges[0].0.iter().any(is_lone_name)),
            [
                "the first row's names appear nowhere else, so it could be a header or an edge: say which with "
                (header = "yes") " or " (header = "no")
            ]
        );
    }

    let is_list_by_flag = text.options.weight_column.is_some() && text.options.format.is_none();
    if is_list_by_flag && table.named_ends().is_none() && table.width > 2 && edges.len() == table.width {
        content.warnings.push(
            "this square table is taken as a list of edges; if it is a matrix, give --format csv".into(),
        );
    }

    let is_time = |time: f64| [1.0, 1e3].iter().any(|unit| TIMES.contains(&(time / unit)));
    if text.options.weight_column.is_none()
        && table.named_weight().is_none()
        && edges.iter().all(|edge| is_time(edge.1))
    {
        content
            .warnings
            .push("the weights look like Unix times; if they are, give --weight-column none".into());
    }

    let is_indexed = text.options.is_for_terms();
    let are_indices = names.is_empty() && is_indexed && !dialect.has_variable_names && !dialect.is_two_sided;
    let declared = declared_vertices(text, dialect.is_konect, &edges)
        .filter(|_| !legacy::ignores_a_size_line(text.options));
    let order = declared.map_or_else(|| vertex_order(&edges, names.is_empty(), are_indices), Ok)?;
    content.entries = numbered_by(&order, &edges);
    (content.rows, content.columns) = (order.len(), order.len());
    if measurement.is_some() {
        angles::measure(&mut content, &measured);
        angles::warn_of_degrees(&mut content, largest_angle);
        content.layout = if is_indexed { Layout::Triplets } else { Layout::Angles };
    }
    let mut spelled: HashMap<u64, Cow<'_, str>> = names.into_iter().map(|(name, id)| (id, name)).collect();
    let has_words = !spelled.is_empty();
    let numbered = |id: u64| match dialect.is_two_sided {
        true => format!("{}_{}", if id < SECOND_SIDE { "left" } else { "right" }, id % SECOND_SIDE),
        false => id.to_string(),
    };
    let names: Vec<String> =
        order.iter().map(|&id| spelled.remove(&id).map_or_else(|| numbered(id), Cow::into_owned)).collect();
    content.remarks.extend(dialect.is_two_sided.then(|| "each column has vertices of its own".into()));
    if has_words {
        warn_of_lookalikes(&names, text, &mut content);
    }
    content.names = Some(names);
    content.warnings.extend(table.title_warning());
    check_declared_edges(text, dialect.is_konect, &mut content)?;
    Ok(content)
}

#[inline(always)]
fn id<'a>(field: &'a str, is_float: bool, names: &mut HashMap<Cow<'a, str>, u64>) -> u64 {
    // 007 is a name, and stays one.
    let number = |text: &str| digits(text).filter(|_| text.len() == 1 || !text.starts_with('0'));
    number(field).or_else(|| whole(field).filter(|&id| is_float && id < FIRST_NAME)).unwrap_or_else(|| {
        let (name, next) = (unquote(field), FIRST_NAME + names.len() as u64);
        number(&name).unwrap_or_else(|| *names.entry(name).or_insert(next))
    })
}

/// The keys of the dicts that networkx ends its rows with, each with whether it has a number.
fn dict_keys<'a>(text: &'a Text<'_>) -> Result<BTreeMap<&'a str, bool>> {
    let (mut rows, mut keys) = (text.table_rows(), BTreeMap::new());
    let has_dicts =
        [b'{', b':'].into_iter().all(|mark| memchr::memchr(mark, text.as_str().as_bytes()).is_some());
    // Any row may be the first to have a weight.
    let wanted = text.options.weight_column.as_deref().unwrap_or("weight");
    while has_dicts && !keys.contains_key(wanted) && rows.advance()? {
        let width = without_attributes(&rows.fields).len();
        keys.extend(attributes::pairs(rows.text_from(width)).map(|(key, value)| (key, is_numeric(value))));
    }
    Ok(keys)
}

/// Refuses the layouts in which two columns are plainly not an edge's ends.
fn check_ends(table: &Table<'_>, ends: [usize; 2], text: &Text<'_>) -> Result<()> {
    require!(
        !table.all(ends[0], |field| field.ends_with(':')),
        ["this is an adjacency list: use "(format = "adjlist")]
    );
    let is_word = |field: &&str| !is_numeric(field);
    let has_loose_words =
        text.separator == Separator::Spaces && table.header.is_none() && text.options.weight_column.is_none();
    let has_split_name = |row: &Vec<&str>| {
        let extra_fields = row.get(ends[1] + 1..).unwrap_or_default();
        let ends_in_attributes = extra_fields.last().is_some_and(|field| field.ends_with('}'));
        let has_extra_words = extra_fields.iter().any(is_word) && row.get(ends[0]).is_some_and(is_word);
        ends_in_attributes || (has_loose_words && has_extra_words)
    };
    require! {
        !table.sample.iter().any(has_split_name),
        ["the names seem to hold separators: quote them, or if the extra fields are columns, give " (weight_column)]
    }
    // Two names such as `q,1` or `Lee, Ann` look like three columns, of which the middle one holds a space.
    let has_space_in_the_middle = |row: &Vec<&str>| match row[..] {
        [first, middle, last] if middle.contains(' ') && !first.contains(' ') => {
            is_word(&last) || middle.split(' ').any(is_numeric)
        }
        _ => false,
    };
    require! {
        text.separator != Separator::Byte(b',') || table.header.is_some() || text.options.separator.is_some() || !table.sample.iter().all(has_space_in_the_middle),
        ["the commas could part the names or belong to them: quote the names, or say which with " (separator = "comma") " or " (separator = "space")]
    }
    Ok(())
}

/// It is none of the columns that are `taken`.
fn weight_column(
    table: &Table<'_>,
    taken: &[usize],
    text: &Text<'_>,
    content: &mut Content,
) -> Result<Option<usize>> {
    let name_of = |column: usize| {
        table.header.as_ref().map_or(format!("{}", column + 1), |header| format!("{:?}", header[column]))
    };
    let others =
        || (usize::from(table.has_index_column())..table.width).filter(|column| !taken.contains(column));
    content.has_sought_weights = true;
    let column = match (text.options.weight_column.as_deref(), table.named_weight()) {
        _ if text.options.drops_weights() => None,
        (Some(wanted), _) => {
            let is_wanted = |&column: &usize| {
                wanted.parse() == Ok(column + 1)
                    || table.header.as_ref().is_some_and(|header| header[column].eq_ignore_ascii_case(wanted))
            };
            Some(
                others()
                    .find(is_wanted)
                    .ok_or_else(|| Error::new(format_args!("there is no weight column {wanted:?}")))?,
            )
        }
        (_, Some(named)) if !taken.contains(&named) => Some(named),
        _ => {
            let has_numbers = |&column: &usize| {
                table.sample.iter().any(|fields| fields.get(column).is_some_and(|field| is_numeric(field)))
            };
            let candidates: Vec<usize> = others().filter(has_numbers).collect();
            let listed = candidates.iter().map(|&column| name_of(column)).collect::<Vec<_>>().join(", ");
            require!(
                candidates.len() <= 1,
                ["columns {listed} could each be the weight: name one, or none, with "(weight_column)]
            );
            if let (Some(&column), Some(_)) = (candidates.first(), &table.header) {
                content.warnings.push(format!(
                    "column {} is taken as the weight; --weight-column none ignores it",
                    name_of(column)
                ));
            }
            candidates.first().copied()
        }
    };
    content.remarks.extend(column.map(|column| format!("weights from column {}", name_of(column))));
    Ok(column)
}

fn warn_of_lookalikes(names: &[String], text: &Text<'_>, content: &mut Content) {
    let mut seen = HashMap::new();
    let folded =
        |name: &str| whole(name).map_or_else(|| name.trim().to_lowercase(), |number| number.to_string());
    if let Some((one, other)) = names.iter().find_map(|name| Some((seen.insert(folded(name), name)?, name))) {
        content
            .warnings
            .push(format!("{one:?} and {other:?} are spelled differently, so they are different vertices"));
    }
    if let Some(name) =
        names.iter().find(|name| name.matches(['(', '[']).count() != name.matches([')', ']']).count())
    {
        content.warnings.push(format!(
            "the name {name:?} has half a pair of brackets; if a separator has cut it, quote it"
        ));
    }
    if let Some(name) = names.iter().find(|name| is_comment(name)) {
        content.warnings.push(format!(
            "{name:?} is taken as a vertex; to make its line a comment, put a space after the mark"
        ));
    }
    if let Some(name) = names.iter().find(|name| text.guessed_encoding && !name.is_ascii()) {
        content.warnings.push(format!("the file is not UTF-8, so names such as {name:?} were read as Windows-1252; --encoding names another"));
    }
}
