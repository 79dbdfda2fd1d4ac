"""What users give: properties, measurements, studies, and the files that hold them."""
