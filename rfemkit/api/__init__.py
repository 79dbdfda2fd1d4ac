"""What users call. It joins the inputs, the running and the reports."""
