"""The pages, figures and workbook that leave the planner's desk."""
