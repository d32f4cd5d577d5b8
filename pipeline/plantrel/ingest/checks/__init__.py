"""Tests of a guessed mapping against the values. Each corrects what they prove, and asks what they leave open."""
