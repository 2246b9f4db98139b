"""Results for people: tables, explanations, reports and the playground."""
