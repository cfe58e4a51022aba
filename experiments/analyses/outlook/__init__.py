"""The question asked each January: from today's storage, what does each contract risk?"""
