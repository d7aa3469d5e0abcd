"""Circuits of any size whose right answer is known without a simulator."""
