"""What users call. It joins the inputs, the workflows and the reports."""
