//! The tvar model.
