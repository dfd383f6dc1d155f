//! What can take the place of the scene.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Page {
    /// The heads that can be fetched.
    Catalogue,
    /// The listening test.
    Test,
}
