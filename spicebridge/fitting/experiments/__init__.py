"""What was measured. Each experiment gives residuals for a card."""
