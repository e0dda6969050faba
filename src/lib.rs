//! A model-checking testbed for asynchronous Byzantine agreement.
