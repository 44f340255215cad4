//! A program written against the first release. It uses every public item of `lrqo` and `lrqo-io`, so that a
//! break fails the build. Add to it when the interface grows, and never change what is here.

mod batches;
mod files;
mod solver;

/// Compiles only if each type has all of the traits.
macro_rules! assert_traits {
    ($($type:ty),+: $($traits:tt)+) => {{
        fn has<T: $($traits)+>() {}
        $(has::<$type>();)+
    }};
}

/// Checks that each variant prints as, parses from and is stored as its name, and is listed in `NAMES`.
macro_rules! assert_names {
    ($type:ident, $error:ty: $($variant:ident = $name:literal),+) => {
        crate::assert_traits!($type: crate::Plain + Copy + Eq + std::fmt::Display + crate::Stored);
        let names: &'static [&'static str] = $type::NAMES;
        $(
            assert_eq!($name.parse::<$type>(), Ok::<_, $error>($type::$variant));
            assert_eq!($type::$variant.to_string(), $name);
            assert_eq!(serde_json::json!($type::$variant), $name);
            assert!(names.contains(&$name));
        )+
        assert!("no such name".parse::<$type>().is_err());
    };
}

use {assert_names, assert_traits};

trait Plain:
    Clone + std::fmt::Debug + Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe
{
}

impl<T: Clone + std::fmt::Debug + Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>
    Plain for T
{
}

trait Stored: serde::Serialize + serde::de::DeserializeOwned {}

impl<T: serde::Serialize + serde::de::DeserializeOwned> Stored for T {}
