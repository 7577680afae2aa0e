//! The three tile codecs and the choice between them, from outside.

mod choice;
mod codecs;
mod golden;
mod pictures;
mod plain;
mod recast;
mod subjects;
