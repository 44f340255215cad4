//! What a caller can say about a file, where its content does not settle it.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantNames};

use crate::Error;

macro_rules! choices {
    ($($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident),* $(,)? })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames, Serialize, Deserialize)]
        #[strum(serialize_all = "lowercase", parse_err_ty = Error, parse_err_fn = Self::unknown)]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum $name { $($(#[$doc])* $variant),* }

        impl $name {
            /// The names that parse.
            pub const NAMES: &[&str] = Self::VARIANTS;

            fn unknown(text: &str) -> Error {
                Error::new(format_args!("{text:?} is not one of {}", Self::NAMES.join(", ")))
            }
        }
    )*};
}

choices! {
    /// What a file stands for.
    Kind {
        /// A graph to cut.
        Graph,
        /// The matrix Q.
        Matrix,
        /// A factor V of Q = VV†.
        Factor,
        /// The matrix of xᵀQx, over 0/1 variables.
        Qubo,
        /// An Ising model: fields on the diagonal, and couplings off it.
        Ising,
        /// A channel H, with a row for each receiver and a column for each element.
        Channel,
        /// Measured differences of angles, in the rows `i j angle [weight]`.
        Angles,
    }

    /// How a file is laid out.
    Format {
        /// GSet, rudy and Biq Mac: `n m`, then m lines `i j weight`.
        Gset,
        /// Matrix Market.
        Mtx,
        /// DIMACS: a `p` line, then `e` lines.
        Dimacs,
        /// METIS: a line of neighbours for each vertex.
        Metis,
        /// An edge list with any ids, as SNAP or CSV.
        Edges,
        /// A dense matrix as text.
        Csv,
        /// qbsolv's `.qubo`.
        Qubo,
        /// OR-Library's QUBO files, which hold several instances.
        Orlib,
        /// NumPy's `.npy`.
        Npy,
        /// NumPy's `.npz`, or SciPy's sparse one.
        Npz,
        /// MATLAB's `.mat`, versions 4 to 7.3, and Octave's text.
        Mat,
        /// dimod's text: `# vartype=SPIN`, then `i j bias`.
        Coo,
        /// dimod's binary file of a model.
        Bqm,
        /// A dimod model, a bqpjson model, or a node-link graph.
        Json,
        /// QOBLIB's `.qs`.
        Qs,
        /// qubist's `.qh`.
        Qh,
        /// An LP file with binary variables and no constraints.
        Lp,
        /// A QPLIB file with binary variables and no constraints.
        Qplib,
        /// GraphML.
        Graphml,
        /// GML.
        Gml,
        /// Pajek's `.net`.
        Pajek,
        /// An adjacency list: a vertex, then its neighbours.
        Adjlist,
        /// KONECT's edge list, whose header may give it two sides.
        Konect,
    }

    /// What stands between the fields of a row.
    Separator {
        /// Any run of spaces and tabs.
        Space,
        /// One tab.
        Tab,
        /// A comma, even within brackets.
        Comma,
        /// A semicolon.
        Semicolon,
    }

    /// The decimal mark. The other of the two may then group thousands.
    Decimal {
        /// 1,234.5
        Point,
        /// 1.234,5
        Comma,
    }
}

/// How to read a file. Whatever is left as `None` is told from the content.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The layout.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<Format>,
    /// What it stands for.
    #[serde(rename = "as")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    /// Which of several arrays or an archive's files (by name), or instances (from 1), to take.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub select: Option<String>,
    /// The edges' weight column or attribute: its name, a column's number from 1, or `none`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight_column: Option<String>,
    /// Whether a table's first row names its columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<bool>,
    /// The decimal mark.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    /// What stands between the fields of a row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub separator: Option<Separator>,
    /// A text encoding, such as `windows-1251` or `shift_jis`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// A channel's direct path: the name of an array in the same file, or another file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direct: Option<String>,
    /// What a channel's labels stand for: `qam4`, `qam16`, `qam64`, the name of an array in the same file, or another file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states: Option<String>,
    /// A letter for each axis: `n` for the elements, `r` for the receivers or a factor's columns, `b` for a batch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub axes: Option<String>,
}

impl ReadOptions {
    pub(crate) fn drops_weights(&self) -> bool {
        self.weight_column.as_deref() == Some("none")
    }

    /// Whether the options ask for a matrix or a model, whose entries are terms and not edges.
    pub(crate) fn is_for_terms(&self) -> bool {
        matches!(self.kind, Some(Kind::Matrix | Kind::Qubo | Kind::Ising))
    }

    /// Whether the options ask for a channel or a factor, which text can only be as a plain table.
    pub(crate) fn is_for_an_array(&self) -> bool {
        matches!(self.kind, Some(Kind::Factor | Kind::Channel))
            || self.axes.is_some()
            || self.has_companions()
    }

    /// Whether they name arrays that go with a channel.
    pub(crate) fn has_companions(&self) -> bool {
        self.direct.is_some() || self.states.is_some()
    }
}
