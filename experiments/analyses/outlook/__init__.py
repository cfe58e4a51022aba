"""The question asked each month of a drought: from today, what does each option risk?"""
