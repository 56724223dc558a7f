"""The study file: one static model, made of each package's keys."""
